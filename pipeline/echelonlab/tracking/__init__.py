"""Mirrors a result folder into MLflow. No other folder imports MLflow."""
