from batchshop.draws import Draws


def test_the_stream_is_that_of_the_first_release():
    expected = [0.23781879429339714, 0.0732235234352604, 0.35729363050968244]
    assert Draws(2012).uniform(3).tolist() == expected
    assert Draws(2012).seed() == 2193491217124237481


def test_a_stream_goes_on_where_it_stopped_whatever_the_shape():
    draws = Draws(7)
    assert [*draws.uniform((2, 3)).flat, *draws.uniform(2)] == Draws(7).uniform(8).tolist()
