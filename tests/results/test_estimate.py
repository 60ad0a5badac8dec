"""How an estimate is displayed."""


def test_an_estimate_shows_its_target_population_and_variance_method(study):
    for variance, phrase in [("sandwich", "estimated scores"), ("fixed", "taken as known")]:
        estimate = study.weight("trimming").estimate("y", variance=variance)
        for text in (repr(estimate), estimate._repr_html_()):
            assert phrase in text and "431 of 600" in " ".join(text.split())
