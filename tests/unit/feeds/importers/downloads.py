"""Invented figures in the layouts of real downloads."""

DOWNLOADS = {
    "daily_adjusted_AAA.csv": """\
timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient
2024-01-04,1,1,1,70,70,100,0.0000,0.1429
2024-01-03,1,1,1,10,70,700,0.2500,1.0
2024-01-02,1,1,1,10.25,70,800,0.0000,1.0
""",
    # A dividend of 1 on a close of 50 scales the earlier closes by 0.98.
    "BBB.csv": """\
Date,Open,High,Low,Close,Adj Close,Volume
2024-01-02,1,1,1,51.000000,49.980000,100
2024-01-03,1,1,1,50.000000,49.000000,200
2024-01-04,1,1,1,49.500000,49.500000,300
2024-01-05,null,null,null,null,null,null
""",
    "BBB_splits.csv": "Date,Stock Splits\n2024-01-03,2:1\n",
    "CCC.csv": """\
Date,Open,High,Low,Close,Adj Close,Volume,Dividends,Stock Splits
2024-01-02 00:00:00-05:00,1,1,1,25.5,25,400,0.0,0.0
2024-01-03 00:00:00-05:00,1,1,1,25.0,25,400,0.5,0.0
2024-01-04 00:00:00-05:00,1,1,1,26.0,26,400,0.0,4.0
""",
    "DDD.csv": """\
Date,Open,High,Low,Close,Volume,Dividends,Stock Splits
2024-01-02,1,1,1,24.987654,400,0.0,0.0
2024-01-03,1,1,1,25.0,400,0.5,2.0
""",
    "several.csv": """\
Price,Close,Close,Volume,Volume
Ticker,EEE,NA,EEE,NA
Date,,,,
2024-01-02,10.5,,100,
2024-01-03,11.5,20.5,200,300
""",
    "nasdaq_FFF.csv": """\
Date,Close/Last,Volume,Open,High,Low
01/03/2024,$12.50,"1,200",$1,$1,$1
01/02/2024,$12.25,N/A,$1,$1,$1
""",
    "eurofxref.csv": "Date, USD, JPY, CYP, \n2 January 2024, 1.125, 160.5, N/A, \n",
    "valet.csv": """\
"SERIES"
"id","label","description"
"FXUSDCAD","USD/CAD","A description"

"OBSERVATIONS"
"date","FXUSDCAD","FXJPYCAD"
"2024-01-02","1.3250",""
""",
    "fredgraph.csv": "observation_date,DEXUSEU,DEXJPUS,DGS3MO\n2024-01-01,.,.,.\n2024-01-02,1.125,142.5,5.25\n",
    "euribor-rates-3m.csv": "#date,rate\n2024-01-02,3.875\n",
}
