import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

declare const process: { argv: string[] };
const api = createClient<paths>({ baseUrl: process.argv[2] });

const forecast = await api.POST("/v1/forecasts", {
  body: {
    data: { dataset_id: "sample", columns: ["EQUITY"] },
    model: { type: "auto" },
    levels: [0.99],
    portfolio: { value: 1000000 },
  },
});
console.log(forecast.data?.result?.risk[0].var_amount);

const inline = await api.POST("/v1/forecasts", {
  body: { data: { returns: [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5] }, model: { type: "historical", lookback: 10 }, levels: [0.8] },
});
console.log(inline.data?.result?.risk[0].var);

const run = await api.POST("/v1/runs", {
  params: { query: { view: "summary" } },
  body: { data: { dataset_id: "sample" }, positions: [{ instrument: "EQUITY", value: 1000000 }] },
});
console.log(run.data?.result?.groups[0].risk[0].var);
