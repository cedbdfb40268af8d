import sys

from tailcast_client import Client, models
from tailcast_client.api.forecasts import create_forecast
from tailcast_client.api.runs import create_run

client = Client(sys.argv[1])

request = models.ForecastRequest(
    data=models.Data(dataset_id="sample", columns=["EQUITY"]),
    model=models.AutoSpec(type_="auto"),
    levels=[0.99],
    portfolio=models.Portfolio(value=1_000_000),
)
print(create_forecast.sync(client=client, body=request).result.risk[0].var_amount)

request = models.ForecastRequest(
    data=models.Data(returns=[-5, -4, -3, -2, -1, 1, 2, 3, 4, 5]),
    model=models.HistoricalSpec(type_="historical", lookback=10),
    levels=[0.8],
)
print(create_forecast.sync(client=client, body=request).result.risk[0].var)

run = models.RunRequest(
    data=models.Data(dataset_id="sample"), positions=[models.Position(instrument="EQUITY", value=1_000_000)]
)
print(
    create_run.sync(client=client, body=run, view=models.CreateRunView.SUMMARY).result.groups[0].risk[0].var
)
