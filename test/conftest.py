"""Before anything starts a thread or a socket: keep DDS on this machine, in a network of its own if we may."""

import ctypes
import fcntl
import os
import socket
import struct
import sys

CLONE_NEWNET, SIOCSIFFLAGS, IFF_UP, IFF_MULTICAST = 0x40000000, 0x8914, 1, 0x1000

os.environ |= {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_PYTHON_CHECK_FIELDS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
os.environ.pop("ROS_STATIC_PEERS", None)
if sys.platform == "linux" and ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP | IFF_MULTICAST))
    # With only `lo` to be heard on, the range can be left open. That is the only way to turn off shared memory,
    # whose stalls after a kill would spoil the real-time tests.
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
