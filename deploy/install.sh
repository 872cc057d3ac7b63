#!/usr/bin/env bash
# Installs or upgrades Pilewatch from this checkout, as root. Running it again changes no settings.
#
#   deploy/install.sh logger DIR    DIR is what `pilewatch enroll` wrote; later runs need none
#   deploy/install.sh host
#
# With ROOT set, only the files are laid out, under that folder.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
role=${1:-} enrolled=${2:-} root=${ROOT:-}
state=$root/var/lib/pilewatch-edge

fail() {
    echo "error: $1" >&2
    exit 1
}

case $role in
logger) units=(pilewatch-edge) ;;
host) units=(pilewatch-collect pilewatch-serve) ;;
*) fail "give 'logger DIR' or 'host'" ;;
esac
[[ -n $root || $EUID -eq 0 ]] || fail "this needs root; run it with sudo"
if [[ $role == logger && ! -f $state/edge.toml && ! -f $enrolled/edge.toml ]]; then
    fail "there is no edge.toml; give the folder that 'pilewatch enroll' wrote"
fi

install_program() {
    local packages=(python3-venv) wanted=$here/..
    if [[ $role == logger ]]; then
        packages+=(python3-dev gcc swig liblgpio-dev chrony gpsd)
        wanted+='[pi]'
    fi
    apt-get update -qq
    apt-get install -y -qq "${packages[@]}"
    id pilewatch &>/dev/null || useradd --system --home-dir /nonexistent --shell /usr/sbin/nologin pilewatch
    python3 -m venv /opt/pilewatch
    /opt/pilewatch/bin/python -m pip install --quiet --upgrade "$wanted"
    ln -sf /opt/pilewatch/bin/pilewatch /opt/pilewatch/bin/pilewatch-edge /usr/local/bin/
}

lay_out_logger() {
    install -d -m 750 "$state"
    for name in edge.toml logger.key pile.toml; do
        if [[ -f $enrolled/$name && ! -f $state/$name ]]; then
            install -m 600 "$enrolled/$name" "$state/$name"
        fi
    done
    [[ -f $state/pile.toml ]] || fail "there is no pile.toml beside edge.toml; see deploy/examples"
    install -D -m 644 "$here/chrony.conf" "$root/etc/chrony/conf.d/pilewatch.conf"
    install -D -m 644 "$here/watchdog.conf" "$root/etc/systemd/system.conf.d/pilewatch.conf"
    local boot=$root/boot/firmware
    if [[ -f $boot/config.txt ]]; then
        cp "$here/boot-config.txt" "$boot/pilewatch.txt"
        grep -qx 'include pilewatch.txt' "$boot/config.txt" ||
            printf '\n[all]\ninclude pilewatch.txt\n' >>"$boot/config.txt"
    fi
}

[[ -n $root ]] || install_program
[[ $role == host ]] || lay_out_logger
for unit in "${units[@]}"; do
    install -D -m 644 "$here/$unit.service" "$root/etc/systemd/system/$unit.service"
done
[[ -z $root ]] || exit 0

if [[ $role == logger ]]; then
    for group in spi gpio; do
        groupadd --system --force "$group"
        usermod --append --groups "$group" pilewatch
    done
    chown -R pilewatch: "$state"
else
    install -d -m 750 -o pilewatch -g pilewatch /var/lib/pilewatch
fi
systemctl daemon-reload
systemctl enable "${units[@]}"
systemctl restart --no-block "${units[@]}"
echo "Installed. After the first time on a logger, reboot."
