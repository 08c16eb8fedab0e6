"""Hypothesis strategies shared by the tests."""

from hypothesis import strategies as st

from slotbench import Layout


@st.composite
def layouts(draw, most_blocks=3, one_end=False):
    aisles = draw(st.integers(2, 6))
    doors = st.tuples(st.integers(1, aisles), st.sampled_from(["front", "back"]))
    entrance, exit_ = draw(doors), draw(st.none() | doors)
    if exit_ and one_end:
        exit_ = exit_[0], entrance[1]
    return Layout(
        aisles=aisles,
        positions=draw(st.integers(1, 7)),
        blocks=draw(st.integers(1, most_blocks)),
        levels=draw(st.integers(1, 2)),
        sides=draw(st.integers(1, 2)),
        outer_faces=draw(st.booleans()),
        aisle_pitch=draw(st.sampled_from([1.5, 3.0, 12.192])),
        position_pitch=draw(st.sampled_from([1.0, 1.6])),
        end_gap=draw(st.sampled_from([0.8, 1.0, 2.5])),
        entrance=entrance,
        exit=exit_,
    )


@st.composite
def pick_lists(draw, most=8, **limits):
    layout = draw(layouts(**limits))
    slots = st.lists(st.integers(0, layout.n_slots - 1), min_size=1, max_size=most, unique=True)
    return layout, draw(slots)
