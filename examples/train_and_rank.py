"""From nothing to a leaderboard row, with a learner of your own. Needs the rl extra."""

import gymnasium
from sb3_contrib import MaskablePPO

import slotbench_leaderboard
from slotbench.wrappers import Agent, AisleAction, DenseReward, FlatObservation

SCENARIO = "artool[size=8,skus=10,items=4,orders=100,fill=0.4]"

env = gymnasium.make("slotbench:PutAway-v0", scenario=SCENARIO)
env = DenseReward(FlatObservation(AisleAction(env)))
model = MaskablePPO("MlpPolicy", env, n_steps=512, learning_rate=1e-3, seed=1000, device="cpu")
model.learn(6000)

mine = Agent(model, wrappers=[AisleAction, FlatObservation])
board = slotbench_leaderboard.run(
    SCENARIO, {"random": "random", "col": "col", "mine": mine}, jobs=1
)
print(board.standings[["rank", "policy", "total_m", "saving_pct"]])
