"""Real faults of the disk, made inside a forked child so that they hold for root and end with the child."""

import os
import resource
import signal
import sys
import traceback
import warnings


def fork(work):
    """Run `work` in a copy of this process, which has everything imported already; return its pid."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Python warns if other tests have left idle threads
        pid = os.fork()
    if pid:
        return pid
    try:
        work()
    except BaseException:
        os.write(sys.__stderr__.fileno(), traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


def succeeded(pid):
    return os.waitpid(pid, 0)[1] == 0


def fill_disk(size_bytes):
    """From now on the kernel refuses to write beyond this size in any file."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def free_disk():
    most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))


def obey_permissions():
    """Root ignores file modes, so become a user who does not."""
    if os.geteuid() == 0:
        os.setuid(65534)
