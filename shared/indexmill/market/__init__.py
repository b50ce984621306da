"""The market data as of any day: prices, corporate actions, FX and reference tables. `view.Market` joins them."""
