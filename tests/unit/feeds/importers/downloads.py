"""Invented figures in the layouts of real downloads."""

from tests.unit.feeds.importers.messages.made import sample

DOWNLOADS = {
    "notice.fin": sample("dlst"),
    "notice.xml": sample("rhts"),
    "massive-splits.json": '{"results": [{"ticker": "MMM", "execution_date": "2024-01-03", "split_from": 1, '
    '"split_to": 2}]}',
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
    "boe.csv": """\
"Date","Overnight rate   [a] [b]   IUDSOIA","Spot, US$ into Sterling      XUDLUSS"
"05 Mar 24","4.1234","1.25"
"04 Mar 24","4.1201",""
""",
    "portal.csv": """\
"DATE","TIME PERIOD","Rate (EST.B.EU000A2X2A25.WT)","Volume (EST.B.EU000A2X2A25.TT)","Yen (EXR.D.JPY.EUR.SP00.A)"
"2024-03-04","04 Mar 2024","3.811","50000","160.5"
""",
    "search.csv": """\
Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions),SOFR Index,Revision Indicator (Y/N)
03/04/2024,SOFR,5.25,5.2,1800,,
03/04/2024,EFFR,5.5,5.3,90,,
03/04/2024,SOFRAI,,,,1.125,
""",
    "EUR_USD Historical Data.csv": """\
"Date","Price","Open","High","Low","Vol.","Change %"
"Mar 05, 2024","1.2100","1.2000","1.2150","1.1990","","0.83%"
"Mar 04, 2024","1.2000","1.1950","1.2050","1.1940","","0.42%"
""",
    "Price History.csv": """\
Alder Index | Price History,,,,
.ALDR,,,,
Interval: Daily,,,,
Exchange Date,Close,Net,%Chg,Turnover - USD
05-Mar-2024,"4,010.00",+10.00,+0.25%,1
04-Mar-2024,"4,000.00",+5.00,+0.13%,1
""",
    "bdh.csv": """\
ALDR Index,1/12/2024,100,,EURUSD Curncy,1/16/2024,1.25
,1/16/2024,101,,,1/17/2024,1.5
,1/17/2024,102,,,,
""",
    "request.csv": """\
Start,2024-05-02,,
Frequency,D,,
Name,ALDER,ALDER - UNADJUSTED,#ERROR
Code,900001(P),900001(UP),
CURRENCY,U$,U$,
2024-05-02,50,100,"$$ER: E100,INVALID CODE"
2024-05-03,NA,NA,
""",
    "FUND_holdings.csv": """\
An invented fund
Fund Holdings as of,"Mar 04, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,000.00"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Price,Exchange
"ALDR","ALDER","Materials","Equity","1,000.00","91.50","10.00","NYSE"
"CASH","CASHEW BANK","Financials","Equity","1.00","8.20","20.00","NYSE"
"USD","USD CASH","Cash and/or Derivatives","Cash","1.00","-0.10","100.00","-"
"XTSLA","TREASURY FUND","Cash and/or Derivatives","Money Market","1.00","0.40","1.00","-"
"ESH4","EMINI MAR 24","Cash and/or Derivatives","Futures","0.00","0.00","5,000.00","CME"
\xa0
"©2024 Small print, at length."
""",
    "holdings-daily.csv": """\
Fund Name:,An invented fund
Ticker Symbol:,FUND
Holdings:,As of 04-Mar-2024
Name,Ticker,Identifier,SEDOL,Weight,Sector,Shares Held,Local Currency
ALDER,ALDR,1,1,91.5,-,1,USD
CASHEW BANK,CASH,2,2,8.2,-,1,USD
US DOLLAR,-,3,-,0.2,-,1,USD
XAF FINANCIAL MAR24,IXAH4,4,-,0.1,-,1,USD
Past performance is no guide.
""",
    "invesco.csv": """\
Fund Ticker,Security Identifier,Holding Ticker,Shares/Par Value,MarketValue,Weight,Name,Class of Shares,Sector,Date
FUND,1,ALDR ,"1,000",1,91.500,Alder,Common Stock,Materials,03/04/2024
FUND,2,CASH ,"1,000",1,8.200,Cashew Bank,American Depository Receipt,Financials,03/04/2024
FUND,3,-CASH- ,"1,000",1,0.300,Cash,Currency,,03/04/2024
""",
}
