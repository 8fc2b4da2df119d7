import gc

import psa
from tests.studies import CONFIGS


def test_figures_can_be_drawn_once_results_with_no_folder_are_let_go():
    results = psa.run(CONFIGS / "linear_voi.yaml", draws=20, only="cea")
    figures, folder = results.figures, results.folder
    del results
    gc.collect()
    assert figures["ce_plane"].axes
    del figures
    gc.collect()
    assert not folder.exists()
