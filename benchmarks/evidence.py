"""What each addition to the delay model earns on 2013-2023, and the same rivals in three provinces.

The provinces' counts are of 2007-2012, with Seoul's temperatures. No model was chosen on them.
"""

from common import files, series

import vivax_bayes as vb

ADDITIONS = {
    "the short latency inferred and spread": {"tau_s": 14, "tau_s_sd": 0},
    "the chance of relapse inferred": {"q": 0.04},
    "a nearly normal long latency": {"tau_l_symmetry": 0},
    "0.3 of each temperature anomaly": {"weather_weight": 1},
    "wandering transmission": {"wander": 1},
    "a standing September factor": {"september": 1},
    "holidays": {"holiday_delay": 0},
    "infection from outside": {"outside": 0},
}
RIVALS = ("dde-open", "dde-closed", "harmonic-seasons", "harmonic", "dde-seasons")


def show(name: str, fit: "vb.Fit") -> None:
    seen = fit.diagnostics
    print(
        f"  {name}: {seen.log_evidence:.1f} (SD {seen.evidence_sd:.2f}, R-hat {seen.r_hat:.3f})", flush=True
    )


def main() -> None:
    data = series()
    print("The open data set")
    for name in ("harmonic", "harmonic-seasons", "dde-seasons"):
        show(name, vb.fit(*data, model=name))
    for done, name in enumerate(ADDITIONS, 1):
        off = {key: value for later in list(ADDITIONS.values())[done:] for key, value in later.items()}
        fit = vb.fit(*data, model=vb.load_model("dde-open").fixing(off))
        show(f"+ {name}", fit)
    print(*vb.check(fit).tests["message"], sep="\n")

    korea = files()[0].parent
    weather = vb.read_weather(korea.parent / "exports" / "kma_temperature_seoul.csv")
    for province in ("Gyeonggi", "Incheon", "Gangwon"):
        print(province)
        cases = vb.read_cases(korea / "provinces_2007_2012.csv", regions=province)
        for name in RIVALS:
            show(name, vb.fit(cases, weather, model=name))


if __name__ == "__main__":
    main()
