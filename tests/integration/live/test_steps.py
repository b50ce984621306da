from indexmill.live.steps.rebalancing import rebalance
from indexmill.live.worker.loop import serve
from indexmill.store.wakes import Wake
from tests.integration.live.world import LIVE, backtested, family, market


def test_a_function_that_is_given_anothers_step_stops_the_index_and_commits_nothing(live):
    frames = market()
    live.launch(family(), LIVE, frames)
    before = live.head("trio")
    assert before.due_step == "close"

    # Rebalancing waits for nothing, so it would strike this close without its prices.
    serve(live.store, "calculation", rebalance, Wake(subject="trio"))

    head = live.head("trio")
    assert (head.seq, head.waiting.on) == (before.seq, "failed")
    assert "was given the step rebalance, not close" in head.waiting.text

    live.day(LIVE, frames)
    assert live.levels() == backtested(family(), frames, LIVE)
