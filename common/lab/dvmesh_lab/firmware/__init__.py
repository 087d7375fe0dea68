"""Firmware in QEMU, among real daemons."""
