from orchestrator.feed import Feed


def lead(feed, done=100):
    published = done
    while room := feed.room(published, done):
        published += room
    return published - done


def test_on_the_wall_clock_the_feed_runs_a_fraction_of_a_second_ahead():
    feed = Feed(period=0.01)
    assert 0.2 < lead(feed) * 0.01 <= 0.4
    feed.ticks_a_round = 4
    assert 0.2 < lead(feed) * 0.04 <= 0.4


def test_workers_always_have_their_next_round_in_hand():
    assert lead(Feed(period=60.0)) == lead(Feed(period=None)) == 2


def test_many_workers_in_lockstep_get_several_rounds_at_a_time_however_slow():
    assert Feed(period=None, workers=60).room(0, 0) == 5
    assert Feed(period=60.0, workers=60).room(0, 0) == 1
