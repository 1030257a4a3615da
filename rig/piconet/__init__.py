"""Schedules for Bluetooth piconets in control systems, after Lo Bello and Mirabella."""
