"""Reading results, and printing them as the Markdown that docs/replication.md holds."""

SIGNIFICANCE = 0.05


def table(title, header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    print(f"\n{title}:\n", lines[0], "|---" * len(header) + "|", *lines[1:], sep="\n", flush=True)


def number(value, digits=0):
    return "–" if value is None else f"{value:.{digits}f}".replace("-", "−")


def beside(ours, theirs, digits=0):
    """Ours, then the paper's in brackets if it gives one. Text is printed as it is."""
    ours, shown = (value if isinstance(value, str) else number(value, digits) for value in (ours, theirs))
    return ours if theirs is None else f"{ours} ({shown})"


def estimate(fit, name):
    """A parameter's value in a fit's result; None if the model has no such parameter."""
    return fit["parameters"].get(name, {}).get("value")


def evaluation(backtest, level, side="long"):
    (found,) = (row for row in backtest.result["evaluations"] if (row["level"], row["side"]) == (level, side))
    return found


def rejects(test):
    """By the asymptotic p-value, as the papers judge. None if the test could not run."""
    return None if test["p_value"] is None else test["p_value"] <= SIGNIFICANCE


def ranking(comparison, level, loss):
    (found,) = (row for row in comparison.result["rankings"] if (row["level"], row["loss"]) == (level, loss))
    return found


def retest(client, series, tails, **options):
    """Tests a backtest's forecasts again, at these (level, side) only and with other options."""
    chosen = [row for row in series["risk"] if (row["level"], row["side"]) in tails]
    forecasts = [{key: row[key] for key in ("level", "side", "var")} for row in chosen]
    return client.evaluate(series["realized"], forecasts, **options)


def report_failed_refits(backtests):
    failed, refits = (sum(job.result[key] for job in backtests) for key in ("failed_refits", "refits"))
    print(f"\n{failed} of {refits:,} refits failed.", flush=True)
