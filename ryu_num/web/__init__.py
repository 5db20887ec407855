"""The controller's dashboard, JSON API and metrics. They see the network only as a `State`."""

from ryu_num.web.server import Server

__all__ = ["Server"]
