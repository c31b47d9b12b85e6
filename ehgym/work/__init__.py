"""Shares a long run among processes or machines, and stores its progress so that it can resume.

A run is divided into *pieces*, such as episodes. A *job* is the function that computes a piece.
"""
