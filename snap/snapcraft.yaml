name: webdm
title: webdm
version: "0.1.0"
summary: Manage a small device's snaps from a phone
description: |
  Open http://webdm.local:4200 to install, upgrade and remove snaps, with no
  server and, if need be, no internet. The same daemon keeps local content for
  kiosk apps. Run "sudo webdm pair" to let a browser in.
icon: web/src/static/icon.svg
base: core24
grade: stable
confinement: strict

platforms:
  amd64:
  arm64:
  armhf:

# For a recovery file. The second path is the boot partition of a classic system.
plugs:
  boot-partition:
    interface: system-files
    read: [/run/mnt/ubuntu-seed, /var/lib/snapd/hostfs/boot]

environment:
  # No plug lets Go read the processor limit of its control group.
  GODEBUG: containermaxprocs=0

# These ask the agent how it is, and save its state, wherever that is. Every Go program reads the list of mounts at its start.
hooks:
  pre-refresh: {plugs: [network, mount-observe]}
  post-refresh: {plugs: [network, mount-observe, removable-media]}
  configure: {plugs: [network, mount-observe]}

apps:
  agent:
    command: bin/webdm serve
    daemon: simple
    restart-condition: always
    # Any quicker, and a version that exits at once would use up the starts that systemd allows the old one.
    restart-delay: 3s
    plugs:
      - network
      - network-bind
      - snapd-control
      - system-observe
      - system-backup
      - network-observe
      - hardware-observe
      - shutdown
      - hostname-control
      - time-control
      - timezone-control
      - timeserver-control
      - avahi-control
      - boot-partition
      - mount-observe
      - removable-media
      - udisks2
      - network-manager
  webdm:
    command: bin/webdm
    plugs: [network, network-bind, home, mount-observe, removable-media]

parts:
  webdm:
    plugin: nil
    source: .
    build-snaps: [go]
    build-packages: [make]
    override-build: make install DESTDIR="$CRAFT_PART_INSTALL" PREFIX=
