import pytest

import covtwogroups as ctg


@pytest.fixture(scope="module")
def model(real_data):
    pairs = ctg.read_table(real_data("synchrony_smithkohn2008.csv"))
    return ctg.TwoGroups("z ~ bs(Dist, df=3) + bs(TuningCor, df=3)", pairs, null="empirical")


@pytest.mark.parametrize("seed", range(5))
def test_fdrreg_makes_about_as_many_discoveries_as_its_r_package(model, seed):
    # R gives 749 to 756, and the paper 755.
    assert 735 <= model.fit("fdrreg", ridge=1, seed=seed).reject(0.1).sum() <= 770


def test_the_joint_likelihood_exceeds_that_of_the_default(model):
    joint, default = model.fit("joint").loglik, model.fit().loglik
    assert joint > default


def test_the_joint_likelihood_exceeds_that_of_the_papers_other_methods(model):
    others = [model.fit(name) for name in ("marginal1", "marginal2", "fdrreg")]
    others += [model.fit("fdrreg", ridge=1)]
    others += [model.fit("marginal2", moment=moment) for moment in ("mean", "abs")]
    assert model.fit("joint").loglik > max(fit.loglik for fit in others)


@pytest.mark.parametrize("start", ["marginal1", "marginal2", "fdrreg", "best"])
def test_every_start_beats_the_likelihood_that_the_authors_reached(model, start):
    assert model.fit("joint", start=start).loglik >= -9790  # theirs is -9824.3
