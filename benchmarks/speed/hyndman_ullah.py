"""Whole forecasts and the choice of an order, on French men, beside R's baseline."""

from sklearn.model_selection import GridSearchCV

from benchmarks.data import french_males
from benchmarks.speed._harness import Row, against_r, r_baseline, seconds
from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit
from skdemog.models import AutoForecaster, HyndmanUllah, HyndmanUllahCV

_CV, _ORDERS = RollingOriginSplit(min_train_size=20, horizon=10), range(1, 7)


def run() -> list[Row]:
    data, in_r = french_males(), r_baseline("fit", "select")

    def forecast(job: str, model, target: str) -> Row:
        def work() -> None:
            fitted = model.clone().fit(*data)
            fitted.predict(20)
            fitted.predict_interval(20, coverage=0.8)

        return against_r(
            f"{job}: fit, forecast and intervals", seconds(work, 21), in_r, "fit", target
        )

    def searches(method: str, targets: tuple[str, str]) -> list[Row]:
        shared = HyndmanUllahCV(_ORDERS, cv=_CV, method=method)
        stock = GridSearchCV(
            HyndmanUllah(method=method), {"n_components": _ORDERS}, cv=_CV, scoring=isfe_scorer
        )
        rows = [
            against_r(
                f"{type(search).__name__}, {method}",
                seconds(lambda search=search: search.fit(*data), repeats=3, warm_up=False),
                in_r,
                "select",
                target,
            )
            for search, target in zip((shared, stock), targets, strict=True)
        ]
        if shared.best_params_ != stock.best_params_:
            raise SystemExit("HyndmanUllahCV and GridSearchCV chose different orders.")
        return rows

    return [
        forecast("HyndmanUllah, robust", HyndmanUllah(), "60x"),
        forecast("HyndmanUllah, classical", HyndmanUllah(method="classical"), "90x"),
        forecast("AutoForecaster", AutoForecaster(), "25x"),
        *searches("robust", ("20x", "")),
        *searches("classical", ("45x", "12x")),
    ]
