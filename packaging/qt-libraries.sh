#!/bin/sh
# Qt needs a few of Linux's own libraries. As root, such as in a container, install those that are missing;
# anyone else is told the command.
packages=$(.venv/bin/python -c 'from metdesk.cli.qt_libraries import missing_packages; print(*missing_packages())')
[ -z "$packages" ] && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing the system libraries that Qt needs: $packages"
    # shellcheck disable=SC2086
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes $packages >/dev/null && exit 0
fi
echo "Qt needs system libraries. On Debian or Ubuntu run: sudo apt install $packages" >&2
exit 1
