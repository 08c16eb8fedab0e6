"""Observations and compiled episodes for recorded stock.

load_features    the columns that describe an arriving load; no policy can change them
tracker          the summary of a log from which those are computed
ranked_slots     the slots in order of trip length, and the list of those that are free
offers           the offers and the observation of `PutAwayTrain-v0`
log_observation  the observation of each SKU's stock and movements
episode          a whole episode in compiled code, for evolution strategies
replay           several rules side by side on a log, a stretch at a time
stepping         many such episodes, a step at a time, for the vector env
"""
