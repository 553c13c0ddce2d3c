import io
import sys

import pytest

from pickroute.cli import COMMANDS, main
from tests.cases import EXAMPLES

LAYOUT = "--layout", EXAMPLES / "warehouse.toml"
CODE_PAGES = ["ascii", "cp437", "cp932", "cp1252"]


@pytest.mark.parametrize(
    ("words", "more"),
    [
        ("route", ""),
        ("batch --capacity 30 --capacity-unit weight --method fcfs", ", weight = 'Weight'"),
        ("simulate --strategies static", ", arrival = 'Arrival'"),
    ],
)
def test_every_run_says_which_column_plays_which_role(cli, words, more):
    run = cli(*words.split(), EXAMPLES / "orders.csv", *LAYOUT, "--json")
    assert f"Columns: location = 'Location', sku = 'SKU', quantity = 'Qty', order = 'Order'{more}\n" in run.err


def printed(encoding, *words):
    with pytest.MonkeyPatch.context() as patch:
        streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        try:
            code = main(list(map(str, words)))
        except SystemExit as stop:
            code = stop.code
    return code, *(stream.buffer.getvalue().decode(encoding) for stream in streams)


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_results_and_help_on_a_legacy_code_page(encoding):
    code, out, _ = printed(encoding, "simulate", "--shifts", 2, "--hours", 1, "--strategies", "static")
    assert (code, ("+/-" if encoding == "ascii" else "±") in out) == (0, True)
    words = "compare --policies s-shape --select routing-a10-p30* --per-class 2 --workers 1"
    assert printed(encoding, *words.split())[0] == 0
    assert [printed(encoding, command, "--help")[0] for command in COMMANDS] == [0] * len(COMMANDS)


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_users_text_is_escaped_and_stays_in_its_column(tmp_path, encoding):
    (tmp_path / "orders.csv").write_text("Bin,SKU,Qty\nA-1-1,Łx,1\nA-1-2,y,1", "utf-8")
    code, out, _ = printed(encoding, "route", tmp_path / "orders.csv", *LAYOUT)
    assert (code, "\\u0141x" in out, len(set(map(len, out.splitlines()[:4])))) == (0, True, 1)
    code, _, err = printed(encoding, "route", "Ł.csv")
    assert (code, "\\u0141.csv: no such file" in err) == (2, True)
