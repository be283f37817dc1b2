# The settings of webdm, with their defaults. After a change, run: sudo systemctl restart webdm
# /usr/share/doc/webdm/settings.md describes them all.

# Under systemd the port comes from webdm.socket instead: change it with "systemctl edit webdm.socket".
#listen: ":4200"

# What installs snaps: auto, snapd or builtin.
#engine: auto

# Names of this device beyond its own and its addresses, such as that of a proxy.
#allowed_hosts: []

# Proxies in front of the agent, which may say who their clients are.
#trusted_proxies: []

# For an image with no shell: a code of 8 or more characters that pairs the first admin.
#pairing_code: ""

# A certificate and key for HTTPS, instead of the self-signed ones.
#tls_cert: ""
#tls_key: ""

# Disk space that content leaves free for snap upgrades.
#disk_reserve: 256MiB

#log_level: info

#mdns:
#  name: webdm

# How long services are watched after an upgrade, before it counts as good.
#packages:
#  settle: 10s
#  ready: 5m
#  probation: 1h
#  snapshot_limit: 1GiB

# Each content service can be switched off.
#feed:
#  enabled: true
#  public: true
#  keep_versions: 0
#  max_size: 32MiB
#pins:
#  enabled: true
#underlay:
#  enabled: true
#  public: true
#data:
#  enabled: true
#  public: true
#  require_https: true

# With a NATS URL and a group, the device follows that group's desired state.
#fleet:
#  url: ""
#  group: ""
#  credentials: ""
