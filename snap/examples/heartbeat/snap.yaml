name: heartbeat
title: Heartbeat
summary: Writes a line to its log every minute
description: |
  A service with nothing to do but say that it is alive.
  Use it to try out logs, and starting and stopping a service.
vendor: webdm
base: bare
confinement: strict
grade: stable
apps:
  beat:
    command: bin/heartbeat
    daemon: simple
