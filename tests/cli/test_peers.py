import numpy as np
import pytest
from PIL import Image

from inpaintcodec.cli.peers import PEERS
from inpaintcodec.metrics.fidelity import psnr


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: peer.name)
def test_a_peer_fills_its_budget(checkout, peer, mode):
    pixels = np.asarray(Image.open(checkout / "examples/cat.png").convert(mode).reduce(2))
    data = peer.encode_within(pixels, 1500)
    assert 1350 < len(data) <= 1500
    assert psnr(pixels, peer.decode(data, pixels)) > 25
