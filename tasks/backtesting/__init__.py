"""The parts of the backtest stage."""
