import java.math.BigDecimal;
import java.util.List;
import org.openapitools.client.ApiClient;
import org.openapitools.client.api.ForecastsApi;
import org.openapitools.client.api.RunsApi;
import org.openapitools.client.model.*;

public class Call {
    public static void main(String[] arguments) throws Exception {
        ApiClient client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        ForecastsApi forecasts = new ForecastsApi(client);
        BigDecimal million = new BigDecimal(1000000);

        ForecastRequest request = new ForecastRequest()
            .data(new Data().datasetId("sample").columns(List.of("EQUITY")))
            .model(new ModelSpec(new AutoSpec().type(AutoSpec.TypeEnum.AUTO)))
            .levels(List.of(new BigDecimal("0.99")))
            .portfolio(new Portfolio().value(million));
        System.out.println(forecasts.createForecast(request, null, null, null).getResult().getRisk().get(0).getVarAmount());

        request = new ForecastRequest()
            .data(new Data().returns(List.of(-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)))
            .model(new ModelSpec(new HistoricalSpec().type(HistoricalSpec.TypeEnum.HISTORICAL).lookback(10)))
            .levels(List.of(new BigDecimal("0.8")));
        System.out.println(forecasts.createForecast(request, null, null, null).getResult().getRisk().get(0).getVar());

        RunRequest run = new RunRequest()
            .data(new Data().datasetId("sample"))
            .addPositionsItem(new Position().instrument("EQUITY").value(million));
        RunJob job = new RunsApi(client).createRun(run, null, "summary", null);
        System.out.println(job.getResult().getGroups().get(0).getRisk().get(0).getVar());
    }
}
