"""Turns results into what people read: CSV and JSON files, DataFrames and factsheets."""
