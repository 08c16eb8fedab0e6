"""The training environment, `PutAwayTrain-v0`, whose action is one of a few offered slots."""
