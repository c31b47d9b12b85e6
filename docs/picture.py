"""Draws the README's picture. Usage: python docs/picture.py"""

from pathlib import Path

from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.report.dispatch_figure import dispatch_figure
from ehgym.report.pictures import picture
from ehgym.runs.run import run_episode
from ehgym.sim.simulator import Simulator

SUMMER_DAY = 191

if __name__ == "__main__":
    simulator = Simulator(site := load_site("office"))
    run = run_episode(simulator, make_controller("cc-mpc"), SUMMER_DAY)
    figure = dispatch_figure(site, simulator.layout, run)
    figure["layout"] = {key: figure["layout"][key] for key in ("xaxis", "yaxis", "yaxis2")}
    figure["layout"]["height"] = 260
    Path(__file__).with_name("office-day.png").write_bytes(picture(figure, "png"))
