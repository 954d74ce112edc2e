import math

from hypothesis import given
from hypothesis import strategies as st

from inpaintcodec.format import range_coder
from inpaintcodec.format.range_coder import ONE

chances = st.one_of(st.integers(1, ONE - 1), st.sampled_from([1, ONE // 2, ONE - 1]))


@given(st.lists(st.tuples(st.integers(0, 1), chances), max_size=400))
def test_decisions_come_back_at_their_ideal_cost(decisions):
    coder = range_coder.Coder.encoder(3 * len(decisions))
    for bit, chance in decisions:
        range_coder.code_bit(coder, bit, chance)
    data = coder.finish()
    ideal = sum(-math.log2((chance if bit else ONE - chance) / ONE) for bit, chance in decisions)
    assert len(data) <= 1.001 * ideal / 8 + 1.1

    coder = range_coder.Coder.decoder(data)
    assert [
        (range_coder.code_bit(coder, 0, chance), chance) for _, chance in decisions
    ] == decisions
    assert range_coder.bytes_used(coder) == len(data)
