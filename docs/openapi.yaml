openapi: 3.1.0
info:
  title: webdm
  version: "2"
  description: |
    Every route of port 4200 and of the control socket. Routes work with and without a trailing slash.

    `x-access` is what an operation demands: `open` (no token), `signed-in` (any valid token) or a scope.
    Any operation that is not open can answer 401 and 403. `x-upgrade` and `x-mkcol` stand for the HTTP methods
    that OpenAPI has no key for.
servers:
  - url: http://webdm.local:4200
security:
  - token: []

paths:
  /:
    get:
      summary: "The page. With types or installed_only in the query, the package list, which needs the read scope."
      x-access: open
      security: []
      responses:
        "200":
          description: The page.
          content:
            text/html: {schema: {type: string}}
            application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Package"}}}
        "421":
          description: "The device does not answer to the name in Host. On every route, a browser gets this as a page."
          content:
            text/html: {schema: {type: string}}
            application/json: {schema: {$ref: "#/components/schemas/Error"}}
        default: {$ref: "#/components/responses/Error"}
  /assets/{file}:
    parameters:
      - {name: file, in: path, required: true, schema: {type: string}}
    get:
      summary: A file of the page.
      x-access: open
      security: []
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        default: {$ref: "#/components/responses/Error"}
  /api/openapi.yaml:
    get:
      summary: This document.
      x-access: open
      security: []
      responses:
        "200":
          description: The document.
          content: {application/yaml: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /healthz:
    get:
      summary: Whether every service has opened its data.
      x-access: open
      security: []
      responses:
        "200":
          description: The agent runs.
          content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/agent:
    get:
      summary: "The agent, its engine and its services."
      x-access: signed-in
      responses:
        "200":
          description: The agent.
          content: {application/json: {schema: {$ref: "#/components/schemas/Agent"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/events:
    get:
      summary: "Server-sent events, each only to callers who may read its subject. \"ready\" comes first; \"job\" carries a Job; the other topics only say what to read again."
      x-access: signed-in
      responses:
        "200":
          description: The stream.
          content: {text/event-stream: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      summary: Metrics for Prometheus.
      x-access: read
      responses:
        "200":
          description: The metrics.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/doctor:
    get:
      summary: Check what commonly goes wrong.
      x-access: read
      parameters:
        - {name: now, in: query, schema: {type: string}, description: "The caller's time, to compare the clock with."}
      responses:
        "200":
          description: A finding for each check.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Finding"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backup:
    post:
      summary: "Download the agent's own state, secrets included, or a full backup."
      x-access: admin
      parameters:
        - {name: full, in: query, schema: {type: boolean}, description: "Add the settings file, and every snap with its data."}
        - {name: skip_snap, in: query, schema: {type: array, items: {type: string}}, description: "Snaps to leave out of a full backup."}
        - {name: skip_folder, in: query, schema: {type: array, items: {type: string}}, description: "Folders to leave out of a full backup."}
      responses:
        "200":
          description: "The archive. If the connection breaks, download_error in the plan says why."
          content: {application/gzip: {schema: {type: string, format: binary}}}
        "409": {description: "A job, a backup or a restore is under way."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/restore:
    post:
      summary: "Replace the agent's state, tokens included, with a backup."
      x-access: admin
      parameters:
        - {name: keep_identity, in: query, schema: {type: boolean}, description: "Leave the ID, the TLS key, the tokens and accounts, the name and the fleet membership as they are."}
        - {name: data_of, in: query, schema: {type: string}, description: "Restore only the data of this snap. The agent does not start afresh."}
        - {name: rejoin, in: query, schema: {type: boolean}, description: "Add a ticket to the answer, for a caller whose token the restore may replace."}
      requestBody:
        content: {application/gzip: {schema: {type: string, format: binary}}}
      responses:
        "202":
          description: "It is whole and staged. The agent starts afresh from it."
          content: {application/json: {schema: {$ref: "#/components/schemas/Restore"}}}
        "400": {description: "It is damaged, or from a newer webdm. Nothing was changed."}
        "409": {description: "A job, a backup or a restore is under way."}
        default: {$ref: "#/components/responses/Error"}
    get:
      summary: "How far the last restore has come."
      x-access: admin
      responses:
        "200":
          description: "The restore."
          content: {application/json: {schema: {$ref: "#/components/schemas/Restore"}}}
        "404": {description: "There has been none."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/restore/rejoin:
    post:
      summary: "Trade the ticket of a restore for an admin's token, once and within an hour."
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {type: object, required: [ticket], properties: {ticket: {type: string}}}}}
      responses:
        "201":
          description: "The token."
          content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}
        "204": {description: "The caller's own token still works, and the ticket is spent."}
        "403": {description: "The ticket is wrong, used or expired."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups:
    get:
      summary: "The backups on the target, newest first."
      x-access: admin
      responses:
        "200":
          description: "The backups."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/StoredBackup"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/search:
    post:
      summary: "The backups of a recovery key on any target, newest first."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BackupSource"}}}
      responses:
        "200":
          description: "The backups."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/StoredBackup"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/plan:
    get:
      summary: "The target and the schedule, and how the backups are going."
      x-access: admin
      responses:
        "200":
          description: "The plan."
          content: {application/json: {schema: {$ref: "#/components/schemas/BackupPlan"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Change the schedule, how many backups to keep, or what to leave out."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BackupPlanChange"}}}
      responses:
        "200":
          description: "The plan."
          content: {application/json: {schema: {$ref: "#/components/schemas/BackupPlan"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/target:
    put:
      summary: "Try a target, and set it."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BackupTargetRequest"}}}
      responses:
        "200":
          description: "The plan, with the recovery key if one was made."
          content: {application/json: {schema: {$ref: "#/components/schemas/BackupPlan"}}}
        "409": {description: "With the kind unknown-host-key, the message holds the fingerprint of the SFTP server."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Forget the target and the key. The backups stay on it."
      x-access: admin
      responses:
        "204":
          description: "It is forgotten."
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/run:
    post:
      summary: "Begin a backup to the target."
      x-access: admin
      responses:
        "202":
          description: "The plan, which shows its progress and its outcome."
          content: {application/json: {schema: {$ref: "#/components/schemas/BackupPlan"}}}
        "409": {description: "A job, a backup or a restore is under way."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Cancel the backup that is under way."
      x-access: admin
      responses:
        "204":
          description: "It has ended."
        "409": {description: "None is under way."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/{id}/verify:
    post:
      summary: "Read a backup back and check it. With the recovery key, decrypt it too."
      x-access: admin
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}, description: "The ID of a backup, or latest."}
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BackupSource"}}}
      responses:
        "200":
          description: "It is whole."
          content: {application/json: {schema: {$ref: "#/components/schemas/BackupCheck"}}}
        "422": {description: "It is damaged."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/backups/{id}/restore:
    post:
      summary: "Restore a backup from a target, with the recovery key."
      x-access: admin
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}, description: "The ID of a backup, or latest."}
        - {name: keep_identity, in: query, schema: {type: boolean}, description: "Leave the ID, the TLS key, the tokens and accounts, the name and the fleet membership as they are."}
        - {name: data_of, in: query, schema: {type: string}, description: "Restore only the data of this snap. The agent does not start afresh."}
        - {name: rejoin, in: query, schema: {type: boolean}, description: "Add a ticket to the answer, for a caller whose token the restore may replace."}
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BackupSource"}}}
      responses:
        "202":
          description: "It is whole and staged. The agent starts afresh from it."
          content: {application/json: {schema: {$ref: "#/components/schemas/Restore"}}}
        "409": {description: "A job, a backup or a restore is under way."}
        "422": {description: "It is damaged. Nothing was changed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/audit:
    get:
      summary: "The audit trail, newest first."
      x-access: admin
      parameters:
        - {name: limit, in: query, schema: {type: integer}, description: Default 100.}
        - {name: before, in: query, schema: {type: integer}, description: Only entries with a lower ID.}
        - {name: kind, in: query, schema: {type: string}, description: "Only entries of this kind: change, login or content."}
      responses:
        "200":
          description: The entries.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/identity:
    get:
      summary: "The device's identity, and those that it had on other hardware."
      x-access: admin
      responses:
        "200":
          description: The identity.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceIdentity"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/identity/reset:
    post:
      summary: "Prepare the disk for copying: drop the ID, the certificate, and every token and account."
      x-access: admin
      responses:
        "202": {description: "The agent starts afresh, with an identity that lasts until it stops."}
        "409": {description: "A job or another change of identity is under way."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/identity/former/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: 'A former ID, or "previous" for the newest.'}
    delete:
      summary: Delete a former identity.
      x-access: admin
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/identity/former/{id}/take-back:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: 'A former ID, or "previous" for the newest.'}
    post:
      summary: Take back a former identity. The present tokens and accounts stay valid.
      x-access: admin
      responses:
        "202": {description: The agent starts afresh with it.}
        "409": {description: "A job or another change of identity is under way."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/pair:
    post:
      summary: Trade a one-time code for a token.
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PairRequest"}}}
      responses:
        "201":
          description: The token.
          content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}
        "403": {description: "The code is wrong, used or expired."}
        "429": {description: Too many wrong guesses.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/login:
    post:
      summary: Trade an account's password for a token.
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/AccountRequest"}}}
      responses:
        "201":
          description: The token.
          content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}
        "403": {description: The name or the password is wrong.}
        "429": {description: Too many wrong guesses.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/session:
    get:
      summary: Who the caller is.
      x-access: signed-in
      responses:
        "200":
          description: The caller.
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Revoke the caller's own token.
      x-access: signed-in
      responses:
        "204": {description: Revoked.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/codes:
    post:
      summary: Make a pairing code; the scopes default to admin.
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, properties: {scopes: {type: array, items: {type: string}}}}}}
      responses:
        "201":
          description: The code.
          content: {application/json: {schema: {$ref: "#/components/schemas/PairingCode"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/tokens:
    get:
      summary: List the valid tokens.
      x-access: admin
      responses:
        "200":
          description: "The tokens, without their secrets."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Token"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Make a token.
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/TokenRequest"}}}
      responses:
        "201":
          description: The token.
          content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/tokens/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    delete:
      summary: "Revoke a token, by its ID or its name."
      x-access: admin
      responses:
        "204": {description: Revoked.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/accounts:
    get:
      summary: List the accounts.
      x-access: admin
      responses:
        "200":
          description: The accounts.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Account"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Add an account.
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/AccountRequest"}}}
      responses:
        "201":
          description: The account.
          content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}
        "409": {description: The name is taken.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/auth/accounts/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    patch:
      summary: "Change the password or the scopes, and end the sessions."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/AccountRequest"}}}
      responses:
        "200":
          description: The account.
          content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Remove an account, its sessions and its pins."
      x-access: admin
      responses:
        "204": {description: Removed.}
        default: {$ref: "#/components/responses/Error"}

  /api/v2/packages:
    get:
      summary: "List packages. The Webdm-Store header is ok, slow, unreachable or none; X-Total-Count and Link serve paging."
      x-access: read
      parameters:
        - {name: types, in: query, schema: {type: string}, description: "Types, with commas."}
        - {name: installed_only, in: query, schema: {type: boolean}, description: Leave out the catalogue and the store.}
        - {name: q, in: query, schema: {type: string}, description: Words to search for.}
        - {name: page, in: query, schema: {type: integer}, description: From 1.}
        - {name: per_page, in: query, schema: {type: integer}, description: "Default 50, at most 1000. With neither, all are listed."}
      responses:
        "200":
          description: The packages.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Package"}}}}
        "304": {description: If-None-Match holds the ETag.}
        "400": {description: An unknown type or a malformed value.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Update all, with a result for each snap."
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: It is already running.}
        default: {$ref: "#/components/responses/Error"}
    x-upgrade:
      summary: The same as PATCH.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/updates/check:
    post:
      summary: Ask the store for updates now.
      x-access: packages
      responses:
        "204": {description: The packages show what it said.}
        "503": {description: The store does not answer.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "One package, by name or name.publisher."
      x-access: read
      parameters:
        - {name: types, in: query, schema: {type: string}, description: "Types, with commas."}
        - {name: installed_only, in: query, schema: {type: boolean}, description: Leave out the catalogue and the store.}
      responses:
        "200":
          description: The package.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "304": {description: If-None-Match holds the ETag.}
        "404": {description: There is none that passes the filters.}
        "503": {description: "It is not local, and the store does not answer."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Install. Reads version, file, channel, classic and devmode."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "200":
          description: It was installed already.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "202":
          description: The package; Location names its job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic, needs-devmode or missing-base."}
        "404": {description: There is no such package.}
        "503": {description: "It is not local, and the store does not answer."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Upgrade or, with an earlier version, roll back. Reads version, file, revision, channel, classic and devmode."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The package; Location names its job, which says so if nothing is newer."
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic, needs-devmode or missing-base."}
        "404": {description: "The package is not installed, or has no such version."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    x-upgrade:
      summary: The same as PATCH.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The package; Location names its job, which says so if nothing is newer."
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic, needs-devmode or missing-base."}
        "404": {description: "The package is not installed, or has no such version."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Remove or, with purge, also delete what an earlier removal left. Reads purge and force."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: The package; Location names its job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "The package is busy, protected or in-use."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/enable:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Enable a snap.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/disable:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Stop a snap without removing it.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/hold:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Hold updates. Reads until.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/unhold:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Release a hold.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/switch:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: "Follow another channel, without upgrading. Reads channel."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/start:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: "Start services, now and at each boot. Reads service."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/stop:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Stop services until they are started. Reads service.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/restart:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Restart services. Reads service.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/connect:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Connect a plug. Reads plug and slot.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/disconnect:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Disconnect a plug. Reads plug and slot.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/logs:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: The last lines of a snap's log.
      x-access: read
      parameters:
        - {name: service, in: query, schema: {type: string}, description: Default all.}
        - {name: lines, in: query, schema: {type: integer}, description: "Default 100, at most 2000."}
        - {name: follow, in: query, schema: {type: boolean}, description: "Send server-sent events named log instead, and go on."}
      responses:
        "200":
          description: "The lines, oldest first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/LogLine"}}}, text/event-stream: {}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/channels:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: A snap's channels in the store.
      x-access: read
      responses:
        "200":
          description: The channels.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Channel"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/interfaces:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's plugs, connected or not."
      x-access: read
      responses:
        "200":
          description: The plugs.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Plug"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/settings:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: A snap's settings.
      x-access: packages
      responses:
        "200":
          description: The options.
          content: {application/json: {schema: {type: object}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: Set options; null unsets one. A refusal by the snap's hook fails the job.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {type: object}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's snapshots, also after its removal."
      x-access: read
      responses:
        "200":
          description: "The snapshots, newest first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Snapshot"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Save a snapshot.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots/{id}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    delete:
      summary: Delete a snapshot.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots/{id}/restore:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    post:
      summary: "Restore a snapshot, and restart the services. A snap that was removed is installed first."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/snapshots:
    get:
      summary: "The snapshots of all snaps, removed ones too."
      x-access: read
      responses:
        "200":
          description: "The snapshots, newest first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Snapshot"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/health:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    put:
      summary: Say how a snap is judged. An empty object brings the defaults back.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/HealthPolicy"}}}
      responses:
        "204": {description: Stored.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/keep:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: "Keep the version that is being judged, or is on probation."
      x-access: packages
      responses:
        "204": {description: It will not be undone.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/ui:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    put:
      summary: Say where a snap's page is.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/UIOverride"}}}
      responses:
        "204": {description: Stored.}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Leave that to be found again.
      x-access: packages
      responses:
        "204": {description: Cleared.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/updates:
    get:
      summary: "The update window. The event topic is updates."
      x-access: read
      responses:
        "200":
          description: What holds now.
          content: {application/json: {schema: {$ref: "#/components/schemas/UpdatePolicy"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Set the window, or whether an update in it may reboot the device."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/UpdatePolicyChange"}}}
      responses:
        "200":
          description: What holds now.
          content: {application/json: {schema: {$ref: "#/components/schemas/UpdatePolicy"}}}
        "409": {description: "The fleet's plan sets the window."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/updates:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    put:
      summary: "Say what the update window does about a snap."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/UpdateMode"}}}
      responses:
        "204": {description: Stored.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/disk:
    get:
      summary: "What takes the disk's space, and what a clean-up would delete. The event topic is disk."
      x-access: read
      responses:
        "200":
          description: The sizes in bytes.
          content: {application/json: {schema: {$ref: "#/components/schemas/Disk"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/disk/policy:
    put:
      summary: "Turn the automatic clean-up on or off."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/DiskPolicy"}}}
      responses:
        "204": {description: Stored.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/disk/clean:
    post:
      summary: "Delete the leftovers."
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/names:
    get:
      summary: "The names that the device answers to, and how the caller reached it. The event topic is reach."
      x-access: read
      responses:
        "200":
          description: The names.
          content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Answer to one more name.
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, required: [name], properties: {name: {type: string}}}}}
      responses:
        "200":
          description: What holds now.
          content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/names/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    delete:
      summary: Stop answering to a name that was added.
      x-access: admin
      responses:
        "200":
          description: What holds now.
          content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/proxy:
    get:
      summary: "The proxy for mirrors, the fleet, backups and notifications. The event topic is reach."
      x-access: read
      responses:
        "200":
          description: What applies.
          content: {application/json: {schema: {$ref: "#/components/schemas/Proxy"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Name that proxy, or what is reached without it."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ProxyChange"}}}
      responses:
        "200":
          description: What applies from the next connection.
          content: {application/json: {schema: {$ref: "#/components/schemas/Proxy"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/notifications:
    get:
      summary: "Where notifications go, and the last 200. The event topic is notifications."
      x-access: admin
      responses:
        "200":
          description: "The messages, newest first."
          content: {application/json: {schema: {$ref: "#/components/schemas/Notifications"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Say where notifications and the heartbeat go."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/NotifyChange"}}}
      responses:
        "200":
          description: What holds now.
          content: {application/json: {schema: {$ref: "#/components/schemas/Notifications"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/notifications/test:
    post:
      summary: "Send a test message, and wait until it has been taken."
      x-access: admin
      responses:
        "204": {description: It was taken.}
        "409": {description: No address is set.}
        "502": {description: It was not taken.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs:
    get:
      summary: "The running jobs and the last ended ones, newest first."
      x-access: read
      parameters:
        - {name: package, in: query, schema: {type: string}, description: Only those of one snap.}
      responses:
        "200":
          description: The jobs.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Job"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: One job.
      x-access: read
      parameters:
        - {name: wait, in: query, schema: {type: integer}, description: "Wait up to that many seconds, at most 60, for it to end."}
      responses:
        "200":
          description: The job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs/{id}/cancel:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    post:
      summary: Ask a job to undo itself. Its end tells whether that was in time.
      x-access: packages
      responses:
        "202":
          description: The job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "409": {description: It has ended.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/uploads:
    options:
      summary: "What this server has of tus 1.0.0, the protocol for uploads that can be resumed."
      x-access: open
      security: []
      responses:
        "204": {description: "Tus-Version, Tus-Extension and Tus-Max-Size say so."}
        default: {$ref: "#/components/responses/Error"}
    get:
      summary: "The caller's unfinished uploads, and for an admin everyone's. The event topic is uploads."
      x-access: signed-in
      responses:
        "200":
          description: The uploads.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Upload"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Begin an upload, which needs the packages, content or publish scope."
      description: >-
        Once it is whole, name it in the header Webdm-Upload of a request with no body, to any route that takes more
        than 1 MiB. It then stands in for the body, and is deleted if that request succeeds.
      x-access: signed-in
      parameters:
        - {name: Tus-Resumable, in: header, required: true, schema: {const: 1.0.0}}
        - {name: Upload-Length, in: header, required: true, schema: {type: integer}}
        - {name: Upload-Metadata, in: header, schema: {type: string}, description: "The catalogue needs filename, or name."}
      responses:
        "201": {description: "Location gives the upload, relative to this route."}
        "507": {description: It would eat into the disk reserve.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/uploads/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
      - {name: Tus-Resumable, in: header, required: true, schema: {const: 1.0.0}}
    head:
      summary: "How far an upload is. It ends a piece that is still on its way."
      x-access: signed-in
      responses:
        "200": {description: "Upload-Offset gives the bytes that have arrived, and Webdm-Upload-Crc32 their CRC-32."}
        default: {description: "A refusal, without its body.", content: {"*/*": {}}}
    patch:
      summary: Send a piece.
      x-access: signed-in
      parameters:
        - {name: Upload-Offset, in: header, required: true, schema: {type: integer}}
      requestBody:
        content: {application/offset+octet-stream: {}}
      responses:
        "204": {description: It is on the disk.}
        "409": {description: "The offset is another, or the piece broke off: ask with HEAD, and go on."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Discard an upload. An admin may discard anyone's."
      x-access: signed-in
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "One of the other three, for a client that cannot send its method."
      x-access: signed-in
      parameters:
        - {name: X-HTTP-Method-Override, in: header, required: true, schema: {type: string}}
      responses:
        "200": {description: As for HEAD.}
        "204": {description: As for PATCH and DELETE.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/catalog:
    get:
      summary: The files of the local catalogue.
      x-access: read
      responses:
        "200":
          description: The files.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Upload .snap and .assert files, all or none. unsigned needs the admin scope."
      x-access: packages
      parameters:
        - {name: Webdm-Upload, in: header, schema: {type: string}, description: "The IDs of finished uploads, with commas, in place of the form."}
        - {name: unsigned, in: query, schema: {type: boolean}, description: It goes with Webdm-Upload.}
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file, reason], properties: {file: {type: array, items: {type: string, format: binary}}, unsigned: {type: boolean}}}}}
      responses:
        "201":
          description: The snaps among them.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        "400": {description: "not-a-snap, truncated, wrong-architecture or unsigned."}
        "507": {description: The disk has no room.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/catalog/{file}:
    parameters:
      - {name: file, in: path, required: true, schema: {type: string}}
    delete:
      summary: Delete a file. What is installed stays.
      x-access: packages
      responses:
        "204": {description: Deleted.}
        default: {$ref: "#/components/responses/Error"}
  /icons/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's icon, by its hash."
      x-access: open
      security: []
      responses:
        "200": {description: The picture., content: {"image/*": {}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device:
    get:
      summary: "What the machine is, and how it fares."
      x-access: read
      responses:
        "200":
          description: The device.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceInfo"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Set the host name, the time zone or network time."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/DeviceChange"}}}
      responses:
        "204": {description: Set.}
        "501": {description: The device has no hostnamed or timedated.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/usage:
    get:
      summary: "Processor, memory and temperature, read now."
      x-access: read
      responses:
        "200":
          description: The reading.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceUsage"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/time:
    get:
      summary: The device's clock.
      x-access: read
      responses:
        "200":
          description: The clock.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceTime"}}}
        "501": {description: The device has no timedated.}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Set the clock. Tokens keep the life that they had left."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, required: [now], properties: {now: {type: string, format: date-time}}}}}
      responses:
        "204": {description: "Set."}
        "501": {description: "The device has no timedated."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/system/options:
    get:
      summary: "snapd's own options."
      x-access: admin
      responses:
        "200":
          description: "The options, nested at their dots."
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        "501": {description: "The engine is not snapd."}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Set all of these options or none, by their dotted names. A null unsets one."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, additionalProperties: true}}}
      responses:
        "204": {description: "Set."}
        "501": {description: "The engine is not snapd."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/usb:
    get:
      summary: "The sticks that are plugged in, and what is on them. One that nothing has mounted is mounted read-only."
      x-access: admin
      parameters:
        - {name: fresh, in: query, schema: {type: boolean}, description: Search each stick again.}
      responses:
        "200":
          description: "The sticks."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Stick"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/usb/{stick}/snap:
    parameters:
      - {name: stick, in: path, required: true, schema: {type: string}}
    post:
      summary: "Copy a snap into the catalogue, with its assertions and the snaps on the stick that it needs."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/StickRequest"}}}
      responses:
        "201":
          description: "The files. The one that was asked for is first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/usb/{stick}/pilet:
    parameters:
      - {name: stick, in: path, required: true, schema: {type: string}}
    post:
      summary: "Publish a pilet."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/StickRequest"}}}
      responses:
        "201":
          description: "It is published."
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/usb/{stick}/restore:
    parameters:
      - {name: stick, in: path, required: true, schema: {type: string}}
    post:
      summary: "Restore a backup file, as POST /api/v2/restore does."
      x-access: admin
      parameters:
        - {name: keep_identity, in: query, schema: {type: boolean}}
        - {name: data_of, in: query, schema: {type: string}}
        - {name: rejoin, in: query, schema: {type: boolean}}
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/StickRequest"}}}
      responses:
        "202":
          description: "It is whole and staged."
          content: {application/json: {schema: {$ref: "#/components/schemas/Restore"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/shares:
    post:
      summary: "Offer a snap, and those that it needs, to another device for an hour."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, required: [name], properties: {name: {type: string}}}}}
      responses:
        "201":
          description: "The offer."
          content: {application/json: {schema: {$ref: "#/components/schemas/Share"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/shares/{secret}:
    parameters:
      - {name: secret, in: path, required: true, schema: {type: string}}
    get:
      summary: "The snaps of an offer. The one that was offered is first."
      x-access: open
      security: []
      responses:
        "200":
          description: "The snaps."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/SharedSnap"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/shares/{secret}/{snap}/{file}:
    parameters:
      - {name: secret, in: path, required: true, schema: {type: string}}
      - {name: snap, in: path, required: true, schema: {type: string}}
      - {name: file, in: path, required: true, schema: {type: string}}
    get:
      summary: "One file of an offer."
      x-access: open
      security: []
      responses:
        "200": {description: "Its bytes.", content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/copies:
    post:
      summary: "Fetch another device's offer into the catalogue, leaving out the snaps that this one has."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/CopyRequest"}}}
      responses:
        "201":
          description: "The files. The one that was offered is first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        "502": {description: "The other device does not answer."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network:
    get:
      summary: "The wired and Wi-Fi links."
      x-access: read
      responses:
        "200":
          description: "The links."
          content: {application/json: {schema: {$ref: "#/components/schemas/Network"}}}
        "501": {description: "NetworkManager does not run."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network/links/{link}/scan:
    parameters:
      - {name: link, in: path, required: true, schema: {type: string}}
    post:
      summary: "The Wi-Fi networks in range, strongest first."
      x-access: admin
      responses:
        "200":
          description: "The networks."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/WifiNetwork"}}}}
        "501": {description: "NetworkManager does not run."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network/links/{link}/join:
    parameters:
      - {name: link, in: path, required: true, schema: {type: string}}
    post:
      summary: "Join a Wi-Fi network, on trial."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/WifiJoin"}}}
      responses:
        "202":
          description: "The trial, which begins after this answer."
          content: {application/json: {schema: {$ref: "#/components/schemas/NetworkTrial"}}}
        "501": {description: "NetworkManager does not run."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network/links/{link}/address:
    parameters:
      - {name: link, in: path, required: true, schema: {type: string}}
    put:
      summary: "Set a link's IPv4 address, on trial."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/LinkAddress"}}}
      responses:
        "202":
          description: "The trial, which begins after this answer."
          content: {application/json: {schema: {$ref: "#/components/schemas/NetworkTrial"}}}
        "501": {description: "NetworkManager does not run."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network/keep:
    post:
      summary: "Keep the change that is on trial."
      x-access: admin
      responses:
        "204": {description: "It is stored."}
        "409": {description: "There is none, or its link is still connecting."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/network/undo:
    post:
      summary: "Undo the change that is on trial."
      x-access: admin
      responses:
        "204": {description: "It is undone."}
        "409": {description: "There is none."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/timezones:
    get:
      summary: The time zones that the device knows.
      x-access: read
      responses:
        "200":
          description: Their names.
          content: {application/json: {schema: {type: array, items: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/reboot:
    post:
      summary: Reboot.
      x-access: admin
      parameters:
        - {name: force, in: query, schema: {type: boolean}, description: Even while a job runs.}
      responses:
        "204": {description: It has begun.}
        "409": {description: A job is running.}
        "501": {description: The device has no logind.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/poweroff:
    post:
      summary: Power off.
      x-access: admin
      parameters:
        - {name: force, in: query, schema: {type: boolean}, description: Even while a job runs.}
      responses:
        "204": {description: It has begun.}
        "409": {description: A job is running.}
        "501": {description: The device has no logind.}
        default: {$ref: "#/components/responses/Error"}

  /data/{resource}:
    parameters:
      - &dataResource
        name: resource
        in: path
        required: true
        schema: {type: string, enum: [contents, categories, assets, offers, tenants, packages, jobs, services, devices, pilets, pins]}
      - &dataOwner {name: owner, in: query, schema: {type: string}, description: "The one tenant to work in. A `data:*` token has to give it."}
      - &dataFields {name: fields, in: query, schema: {type: string}, description: "The fields to return, with commas."}
      - &dataLang {name: lang, in: query, schema: {type: string}, description: "Languages in order of preference, with commas."}
    get:
      summary: Browses a resource. Without a token, only open tenants can be read.
      description: docs/reference/data.md has the query language. A token that another machine sends over plain HTTP gets a 308 to HTTPS.
      x-access: open
      parameters: &dataBrowse
        - {name: q, in: query, schema: {type: string}, description: "Any of these words, or a phrase in double quotes."}
        - name: criteria
          in: query
          style: form
          explode: true
          schema: {type: object, additionalProperties: {type: string}}
          description: "`withFIELD` filters, and `PATH.withFIELD`, `PATH.q`, `PATH.fields` and `PATH.sort` for what is included."
        - &dataInclude {name: include, in: query, schema: {type: string}, description: "Paths of relationships, with commas. A step may end in `<intersect>`."}
        - {name: sort, in: query, schema: {type: string}, description: "Fields, with commas; `-` in front reverses one."}
        - {name: count, in: query, schema: {type: string}, description: "`true`, `false`, or countable fields."}
        - {name: resources, in: query, schema: {type: boolean, default: true}, description: False returns only meta.}
        - {name: page, in: query, schema: {type: integer, minimum: 1}}
        - {name: startAt, in: query, schema: {type: integer, minimum: 1}, description: The number of documents to skip.}
        - {name: continue, in: query, schema: {type: string}, description: "`true` for the first page; then follow `meta.continue`."}
        - {name: perPage, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 10}}
      responses: &dataRead
        "200": &dataDocuments
          description: The documents, under the resource's name.
          headers:
            ETag: {schema: {type: string}, description: "For one stored document, its version in quotes."}
            Link: {schema: {type: string}, description: The profile of the media type.}
          content: {application/vnd.piksel+json: {schema: {$ref: "#/components/schemas/DataDocuments"}}}
        "304": {description: The caller's copy is current.}
        default: &dataError
          description: A refusal or a failure.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataError"}}}
    post:
      summary: "Creates or wholly replaces up to 100 documents: all, or none. Needs `data:TENANT`, or `admin` for tenants."
      x-access: signed-in
      parameters: &dataStore
        - *dataInclude
        - &dataIfMatch {name: If-Match, in: header, schema: {type: string}, description: "412 unless each document has one of these versions; `*` is any."}
        - {name: If-None-Match, in: header, schema: {type: string}, description: "`*` gives 412 if a document exists."}
      requestBody: &dataBody
        required: true
        content:
          application/vnd.piksel+json: {schema: {$ref: "#/components/schemas/DataDocuments"}}
          application/json: {schema: {$ref: "#/components/schemas/DataDocuments"}}
      responses: {"200": *dataDocuments, default: *dataError}
  /data/{resource}/{refs}:
    parameters: &dataByRef
      - *dataResource
      - {name: refs, in: path, required: true, schema: {type: string}, description: "Up to 100 refs or URNs, with commas."}
      - *dataOwner
    get:
      summary: Gets the documents that exist, in the order asked; 404 if none does.
      x-access: open
      parameters: [*dataFields, *dataLang]
      responses: *dataRead
    put:
      summary: Creates or wholly replaces one document.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: {"200": *dataDocuments, default: *dataError}
    delete:
      summary: "Deletes the documents: all, or none."
      x-access: signed-in
      parameters: [*dataIfMatch]
      responses: {"204": &dataGone {description: None of them is there now.}, default: *dataError}
  /services/{tenant}:
    get:
      summary: The registry of the vendor's SDKs. It is the same for every tenant.
      x-access: open
      parameters: [{name: tenant, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: "`services` lists identity, metadata and device, each with its `name`, `title`, `owner` and `location`."
          content: &dataObject {application/json: {schema: {type: object}}}
        default: *dataError
  /descriptor/raw:
    get:
      summary: Describes each resource's fields, filters, relationships and limits.
      x-access: open
      responses:
        "200": {description: "`resourcefuls`, by the resources' names.", content: *dataObject}
        default: *dataError
  /pauth/token:
    post:
      summary: Logs an account in. The token has only the account's data scopes and `read`.
      x-access: open
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [username, password]
              properties: {username: {type: string, description: "What stands before a backslash is ignored."}, password: {type: string}}
      responses: &dataGrant
        "200":
          description: A token.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataToken"}}}
        default: *dataError
  /oauth/token:
    post:
      summary: The same by OAuth. The client is an account and its password, or any name and a token, as Basic credentials or in the form.
      x-access: open
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [grant_type]
              properties:
                grant_type: {type: string, enum: [client_credentials, password]}
                client_id: {type: string}
                client_secret: {type: string}
                username: {type: string}
                password: {type: string}
      responses: *dataGrant
  /pauth/tenants:
    get:
      summary: The tenants in which the caller may work.
      x-access: signed-in
      responses:
        "200":
          description: The tenants, by name.
          content: {application/json: {schema: {type: object, properties: {tenants: {type: array, items: {$ref: "#/components/schemas/DataTenant"}}}}}}
        default: *dataError
  /pauth/access:
    get:
      summary: The caller's assignments.
      x-access: signed-in
      responses:
        "200": {description: "The caller's `name`, its `static` tenants, whether it is `dynamic`, and the token's `expiresAt`, or the time in 24 days if that is sooner.", content: *dataObject}
        default: *dataError
  /api/v2/data:
    get:
      summary: "The resources and tenants that the caller can read. The \"data\" event tells admins of each write."
      x-access: signed-in
      responses:
        "200":
          description: The overview.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataOverview"}}}
        default: &dataOwnError {$ref: "#/components/responses/Error"}
  /api/v2/data/{resource}:
    description: As /data/{resource}, but with the agent's own errors, no CORS and no redirect to HTTPS.
    parameters: [*dataResource, *dataOwner, *dataFields, *dataLang]
    get:
      summary: Browses a resource.
      x-access: signed-in
      parameters: *dataBrowse
      responses: &dataOwnAnswers {"200": *dataDocuments, default: *dataOwnError}
    post:
      summary: Creates or wholly replaces documents.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: *dataOwnAnswers
  /api/v2/data/{resource}/{refs}:
    parameters: *dataByRef
    get:
      summary: Gets documents.
      x-access: signed-in
      parameters: [*dataFields, *dataLang]
      responses: *dataOwnAnswers
    put:
      summary: Creates or wholly replaces one document.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: *dataOwnAnswers
    delete:
      summary: Deletes documents.
      x-access: signed-in
      parameters: [*dataIfMatch]
      responses: {"204": *dataGone, default: *dataOwnError}
  /api/v2/csv/{resource}:
    parameters: [*dataResource, *dataOwner]
    get:
      summary: Exports every match of a query as CSV. It takes the filters, sort, fields and lang of a browse.
      x-access: signed-in
      responses:
        "200": {description: "The file, in UTF-8 with a byte order mark.", content: {text/csv: {}}}
        default: *dataOwnError
    post:
      summary: Reads a spreadsheet's CSV, and answers with its documents. It stores nothing, but needs the right to.
      x-access: signed-in
      requestBody: {required: true, content: {text/csv: {}, "*/*": {}}}
      responses:
        "200":
          description: Every row is valid.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataSheet"}}}
        default: *dataOwnError

  /api/v2/devices:
    get:
      summary: "The other agents on the local network, in order of name. The \"devices\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: The agents, as they describe themselves. Nothing in it is authenticated.
          content: {application/json: {schema: {type: array, maxItems: 256, items: {$ref: "#/components/schemas/Peer"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/devices/self:
    get:
      summary: "How this device can be found. The \"devices\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: Its name, and what answers for it.
          content: {application/json: {schema: {$ref: "#/components/schemas/Presence"}}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/pilet:
    get:
      summary: "The pilets of the default feed, for a Piral shell. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "101": {description: "With `Upgrade: websocket`: a message for each change, such as `update-pilet`. A browser gives its token as `?access_token=`."}
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Publish a pilet to the default feed. A 401 or 403 also has `interactiveAuth`, the URL at which to ask for a login."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}, screens: {type: string, description: "Gives it only to these, separated by commas."}, share: {type: integer, description: "Gives it only to this percentage of the screens."}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/pilet/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "The pilets of a named feed, for a Piral shell. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "101": {description: "With `Upgrade: websocket`: a message for each change, such as `update-pilet`. A browser gives its token as `?access_token=`."}
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Publish a pilet to a named feed. A 401 or 403 also has `interactiveAuth`, the URL at which to ask for a login."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}, screens: {type: string, description: "Gives it only to these, separated by commas."}, share: {type: integer, description: "Gives it only to this percentage of the screens."}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/pilets:
    get:
      summary: "The same as at /api/v1/pilet."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "101": {description: "With `Upgrade: websocket`: a message for each change, such as `update-pilet`. A browser gives its token as `?access_token=`."}
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "The same as at /api/v1/pilet."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}, screens: {type: string, description: "Gives it only to these, separated by commas."}, share: {type: integer, description: "Gives it only to this percentage of the screens."}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/pilets/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "The same as at /api/v1/pilet."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "101": {description: "With `Upgrade: websocket`: a message for each change, such as `update-pilet`. A browser gives its token as `?access_token=`."}
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "The same as at /api/v1/pilet."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}, screens: {type: string, description: "Gives it only to these, separated by commas."}, share: {type: integer, description: "Gives it only to this percentage of the screens."}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/importmap:
    get:
      summary: "The default feed as an import map. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, required: [imports], properties: {imports: {type: object, additionalProperties: {type: string}}}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/importmap/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A named feed as an import map. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, required: [imports], properties: {imports: {type: object, additionalProperties: {type: string}}}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/native-federation:
    get:
      summary: "The default feed as a Native Federation manifest. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, additionalProperties: {type: string}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/native-federation/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A named feed as a Native Federation manifest. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, additionalProperties: {type: string}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/microfrontends:
    get:
      summary: "The default feed as a document of the micro-frontend discovery schema. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, required: [schema, microFrontends], properties: {schema: {type: string}, microFrontends: {type: object, additionalProperties: {type: array, items: {type: object}}}}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/microfrontends/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A named feed as a document of the micro-frontend discovery schema. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {$ref: "#/components/parameters/PiletTag"}
        - {$ref: "#/components/parameters/PiletScreen"}
      responses:
        "200": {description: The feed., content: {application/json: {schema: {type: object, required: [schema, microFrontends], properties: {schema: {type: string}, microFrontends: {type: object, additionalProperties: {type: array, items: {type: object}}}}}}}}
        "304": {description: "It still has that ETag."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/feed/{feed}/page:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    post:
      summary: "Publish the feed's shell, as `piral publish --type release` does. It is served at once, on a port of its own."
      x-access: publish
      requestBody:
        content:
          multipart/form-data:
            schema:
              type: object
              description: "Any other part is a file, and is named by its path."
              additionalProperties: {type: string, contentMediaType: application/octet-stream}
              properties:
                version: {type: string}
                type: {type: string, description: "It is ignored."}
                hidden: {type: boolean, description: "Includes the hidden files that come after it."}
                file: {type: string, contentMediaType: application/octet-stream, description: "A file whose `filename` is its path. It can be repeated."}
                archive: {type: string, contentMediaType: application/zip}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Shell"}}}
        "400": {description: "The form is malformed, or has no index.html."}
        "413": {description: "It is over a limit."}
        default: {$ref: "#/components/responses/Error"}
  /files/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "`[~FEED[.KEY]/]FOLDER[/FILE]`. Take it from the feed's links."}
    get:
      summary: "A pilet's file or, for its folder, `{items, complete}` with the paths of all its files. A private feed needs its key in the path, or the read scope."
      x-access: open
      security: []
      responses:
        "200": {description: "The file, gzipped where that is accepted.", content: {"*/*": {}}}
        "206": {description: "The range that was asked for.", content: {"*/*": {}}}
        "304": {description: "It still has that ETag."}
        "404": {description: "There is no such file."}
        "416": {description: "The range is outside the file.", content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/auth:
    post:
      summary: "Ask an admin for a token that can only publish."
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {type: object, properties: {clientId: {type: string}, clientName: {type: string}, description: {type: string}}}}}
      responses:
        "200":
          description: Where the admin answers, and where to wait.
          content: {application/json: {schema: {type: object, properties: {loginUrl: {type: string}, callbackUrl: {type: string}, expires: {type: string, format: date-time}}}}}
        "429": {description: "Too many logins are waiting."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/auth/{secret}:
    parameters:
      - {name: secret, in: path, required: true, schema: {type: string}, description: "From `callbackUrl`."}
    get:
      summary: "Wait for the admin's answer."
      x-access: open
      security: []
      parameters:
        - {name: wait, in: query, schema: {type: integer, minimum: 0, maximum: 25, default: 25}, description: "Seconds to wait."}
      responses:
        "200":
          description: It was approved. The login ends with this answer.
          content: {application/json: {schema: {type: object, properties: {mode: {const: bearer}, token: {type: string}}}}}
        "202": {description: "There is no answer yet.", content: {application/json: {schema: {type: object, required: [message], properties: {message: {type: string}}}}}}
        "404": {description: "It was denied, has expired or has been used."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds:
    get:
      summary: "The feeds, the default one first."
      x-access: read
      responses:
        "200":
          description: The feeds.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Feed"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "One feed."
      x-access: read
      responses:
        "200":
          description: The feed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Create a feed or change it. A new upstream is synced in the background."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/FeedChange"}}}
      responses:
        "200":
          description: The feed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete a feed with all its pilets."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        "409": {description: "It is the default feed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/sync:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    post:
      summary: "Sync a mirror now, and answer when that is done."
      x-access: admin
      responses:
        "200":
          description: The feed, which now serves what the upstream lists.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        "409": {description: "The feed has no upstream."}
        "502": {description: "Kind `upstream-failed`. The last good set is still served."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A feed's pilets, without their versions."
      x-access: read
      responses:
        "200":
          description: The pilets.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Pilet"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
    get:
      summary: "One pilet, with its versions."
      x-access: read
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Switch a pilet on or off, pin it, or set its config."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PiletChange"}}}
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete every version but the copy that the upstream lists."
      x-access: admin
      responses:
        "204": {description: "They are gone."}
        "409": {description: "Only that copy is there."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}/rollback:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
    post:
      summary: "Pin the version before the current one."
      x-access: admin
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        "409": {description: "There is none."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}/versions/{version}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
      - {name: version, in: path, required: true, schema: {type: string}, description: "A version, or the ID of a mirrored copy."}
    patch:
      summary: "Move a version under a tag, or give it to some screens. With an empty tag and a null rule it is for all."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, properties: {tag: {type: string}, rule: {oneOf: [{$ref: "#/components/schemas/PiletRule"}, {type: "null"}]}}}}}
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        "409": {description: "It is a mirrored copy, which can have no tag."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete one version."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        "409": {description: "It is the copy that the upstream lists."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/shells:
    get:
      summary: "The shells of all feeds."
      x-access: read
      responses:
        "200":
          description: The shells.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Shell"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/shell:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A feed's shell."
      x-access: read
      responses:
        "200":
          description: The shell.
          content: {application/json: {schema: {$ref: "#/components/schemas/Shell"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Pin a version of the shell, or move it to another port."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, properties: {pin: {type: string, description: "An ID or a version. Empty follows the newest again."}, port: {type: integer, description: "Only for a named feed."}}}}}
      responses:
        "200":
          description: The shell.
          content: {application/json: {schema: {$ref: "#/components/schemas/Shell"}}}
        "409": {description: "The port cannot be had."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete the shell with all its versions, and stop mirroring it."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/shell/rollback:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    post:
      summary: "Pin the shell's version before the current one."
      x-access: admin
      responses:
        "200":
          description: The shell.
          content: {application/json: {schema: {$ref: "#/components/schemas/Shell"}}}
        "409": {description: "There is none."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/shell/versions/{version}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: version, in: path, required: true, schema: {type: string}, description: "An ID or a version."}
    delete:
      summary: "Delete one version of the shell."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        "409": {description: "It is the upstream's current one."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/screen:
    get:
      summary: "The snaps that drive the device's own screen."
      x-access: packages
      responses:
        "200":
          description: The screen.
          content: {application/json: {schema: {$ref: "#/components/schemas/Screen"}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Point the screen at a feed's shell."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {type: object, properties: {feed: {type: string, default: default}, snap: {type: string, description: "The browser, where several snaps have a `url` option."}}}}}
      responses:
        "202":
          description: The job that sets the browser's options.
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "409": {description: "No browser is installed, or it is not clear which is meant."}
        "501": {description: "The engine cannot set a snap's options."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins:
    get:
      summary: "The requests to publish that wait for an answer."
      x-access: admin
      responses:
        "200":
          description: The requests.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/FeedLogin"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: "The login's ID."}
    delete:
      summary: "Deny a request."
      x-access: admin
      responses:
        "204": {description: "The client is told."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins/{id}/approve:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: "The login's ID."}
    post:
      summary: "Give the client a token that can only publish, for a day."
      x-access: admin
      responses:
        "204": {description: "The client can fetch it."}
        default: {$ref: "#/components/responses/Error"}

  /api/v2/fleet:
    get:
      summary: "This device's place in its fleet. It is 404 without the fleet.url setting. The \"fleet\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: Its link to NATS, and the status that it reports there.
          content: {application/json: {schema: {$ref: "#/components/schemas/FleetMembership"}}}
        default: {$ref: "#/components/responses/Error"}

  /.well-known/psa:
    get:
      summary: "The service description of the Dat pinning API (DEP-0003)."
      x-access: open
      security: []
      responses:
        "200":
          description: The document.
          content: {application/json: {schema: {$ref: "#/components/schemas/PSADocument"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/login:
    post:
      summary: "Trade an account's password for a session that may only pin."
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {type: object, required: [username, password], properties: {username: {type: string}, password: {type: string}}}}}
      responses:
        "200":
          description: The session.
          content: {application/json: {schema: {type: object, properties: {sessionToken: {type: string}}}}}
        "403": {description: "The password is wrong, or the account lacks the pin scope."}
        "422": {description: "A field is missing."}
        "429": {description: "Too many wrong guesses."}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/logout:
    post:
      summary: "End the session. A token that did not come from a login stays valid."
      x-access: pin
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/account:
    get:
      summary: "The caller's account, disk usage and quota."
      x-access: pin
      responses:
        "200":
          description: The account.
          content: {application/json: {schema: {$ref: "#/components/schemas/DatAccount"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats:
    get:
      summary: "The account's pins, in order of addition."
      x-access: pin
      responses:
        "200":
          description: The pins.
          content: {application/json: {schema: {type: object, properties: {items: {type: array, items: {$ref: "#/components/schemas/DatItem"}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/add:
    post:
      summary: "Pin an archive. A repeat applies the name and domains that it gives."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinRequest"}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "422": {description: "Bad input, a name or domain that is taken, or a limit."}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/remove:
    post:
      summary: "Unpin an archive, whether or not it is pinned."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {type: object, required: [url], properties: {url: {type: string}}}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "422": {description: "The URL holds no key."}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/item/{key}:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
    get:
      summary: "One pin."
      x-access: pin
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/DatItem"}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Change a pin's name or domains."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinChange"}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "404": {description: "The account has not pinned that archive."}
        "422": {description: "Bad input, a name or domain that is taken, or a limit."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins:
    get:
      summary: "The caller's pins with their progress; for an admin, every account's. The event topic is pins."
      x-access: pin
      responses:
        "200":
          description: The pins.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Pin"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Pin an archive. The answer does not wait for the download."
      x-access: pin
      parameters:
        - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinRequest"}}}
      responses:
        "200":
          description: It was pinned already.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "201":
          description: The new pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "409": {description: "A name or domain is taken, or a limit is reached."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/quotas:
    get:
      summary: "The caller's quota; for an admin, the device's and every account's."
      x-access: pin
      responses:
        "200":
          description: The quotas.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/PinQuota"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Set an account's quota. Paused pins that now fit resume."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, required: [quota], properties: {account: {type: string}, quota: {type: integer, minimum: 0, description: "Bytes, or 0 for the default."}}}}}
      responses:
        "200":
          description: The quota.
          content: {application/json: {schema: {$ref: "#/components/schemas/PinQuota"}}}
        "404": {description: "There is no such account."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/{key}:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
      - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
    get:
      summary: "One pin, with its progress."
      x-access: pin
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Change a pin's name or domains."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinChange"}}}
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "404": {description: "The account has not pinned that archive."}
        "409": {description: "A name or domain is taken."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Unpin an archive, and delete it unless another account pins it."
      x-access: pin
      responses:
        "204": {description: "Unpinned."}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/{key}/verify:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
      - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
    post:
      summary: "Read the whole archive from disk. Damaged blocks are then fetched again."
      x-access: pin
      responses:
        "200":
          description: The counts of blocks.
          content: {application/json: {schema: {$ref: "#/components/schemas/PinCheck"}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}

  /underlay:
    get:
      summary: "Read the root package. HEAD works too. With underlay.public off, it needs the read or content scope."
      x-access: open
      security: []
      parameters:
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: If-Modified-Since, in: header, schema: {type: string}}
      responses:
        "200": {description: "The representation.", headers: {Link: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}, content: {application/n-quads: {}, application/ld+json: {}, application/json: {}}}
        "304": {description: "The caller has this version."}
        "406": {description: "Accept allows neither RDF format."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Add a file or an assertion, named by its CID, to the root package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: Prefer, in: header, schema: {type: string}, description: "With handling=strict, JSON-LD of which a part would be dropped is refused."}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, application/json: {}, "*/*": {}}
      responses:
        "201": {description: "It is a member.", headers: {Webdm-Dropped: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}, Location: {schema: {type: string}}}}
        "400": {description: "A bad header, or bad RDF."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Replace the root package's description and members."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: Prefer, in: header, schema: {type: string}, description: "With handling=strict, JSON-LD of which a part would be dropped is refused."}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, application/json: {}, "*/*": {}}
      responses:
        "204": {description: "It is stored.", headers: {Webdm-Dropped: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "400": {description: "A bad name or header, or bad RDF."}
        "409": {description: "The body is no package, or lists content that is not held."}
        "412": {description: "A condition does not hold."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
  /underlay/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "Names, each percent-encoded, separated by slashes."}
    get:
      summary: "Read a file, an assertion or a package. HEAD works too. With underlay.public off, it needs the read or content scope."
      x-access: open
      security: []
      parameters:
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: If-Modified-Since, in: header, schema: {type: string}}
        - {name: Range, in: header, schema: {type: string}, description: "For a file."}
      responses:
        "200": {description: "The representation.", headers: {Link: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}, content: {application/n-quads: {}, application/ld+json: {}, application/json: {}, "*/*": {}}}
        "206": {description: "A range of a file.", content: {"*/*": {}}}
        "304": {description: "The caller has this version."}
        "404": {description: "Nothing is there."}
        "406": {description: "Accept allows neither RDF format."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Add a file or an assertion, named by its CID, to a package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: Prefer, in: header, schema: {type: string}, description: "With handling=strict, JSON-LD of which a part would be dropped is refused."}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, application/json: {}, "*/*": {}}
      responses:
        "201": {description: "It is a member.", headers: {Webdm-Dropped: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}, Location: {schema: {type: string}}}}
        "400": {description: "A bad header, or bad RDF."}
        "404": {description: "Nothing is there."}
        "405": {description: "That is not a package."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Create or replace a file, an assertion or a package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: Prefer, in: header, schema: {type: string}, description: "With handling=strict, JSON-LD of which a part would be dropped is refused."}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, application/json: {}, "*/*": {}}
      responses:
        "204": {description: "It is stored.", headers: {Webdm-Dropped: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "400": {description: "A bad name or header, or bad RDF."}
        "409": {description: "The parent is no package, two names clash, or listed content is not held."}
        "412": {description: "A condition does not hold."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    x-mkcol:
      summary: "Make an empty package."
      x-access: content
      responses:
        "201": {description: "It is made.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "405": {description: "Something is there already."}
        "409": {description: "The parent is no package, or two names clash."}
        "415": {description: "The request has a body."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete a resource, and all within it."
      x-access: content
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
      responses:
        "204": {description: "It is gone."}
        "400": {description: "A malformed condition."}
        "404": {description: "Nothing is there."}
        "412": {description: "A condition does not hold."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/content:
    get:
      summary: "Describe the root package in plain JSON, with a page of its members. It is closed along with /underlay."
      x-access: open
      security: []
      parameters:
        - {name: after, in: query, schema: {type: string}, description: "The next of the previous page."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
      responses:
        "200": {description: "The listing.", content: {application/json: {schema: {$ref: "#/components/schemas/ResourceListing"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/content/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "Names, each percent-encoded, separated by slashes."}
    get:
      summary: "Describe an Underlay resource in plain JSON, with a page of its members. It is closed along with /underlay."
      x-access: open
      security: []
      parameters:
        - {name: after, in: query, schema: {type: string}, description: "The next of the previous page."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
      responses:
        "200": {description: "The listing.", content: {application/json: {schema: {$ref: "#/components/schemas/ResourceListing"}}}}
        default: {$ref: "#/components/responses/Error"}

components:
  parameters:
    PiletTag: {name: tag, in: query, schema: {type: string}, description: "Serve the highest version under this tag, of each pilet that has one."}
    PiletScreen: {name: screen, in: query, schema: {type: string}, description: "The screen's name, for rules. The header X-Screen can give it too."}
  securitySchemes:
    token: {type: http, scheme: bearer}
  responses:
    Error:
      description: A refusal or a failure.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error:
      type: object
      required: [kind, message]
      properties:
        kind: {type: string, description: Stable; branch on this.}
        message: {type: string, description: For people; says what to do next.}
        job: {type: string, description: The job that stands in the way.}
        field: {type: string, description: "The path to the part of the body that is at fault, such as contents.2.title."}
        interactiveAuth: {type: string, description: "Only in a 401 or 403 to a publisher of pilets: the URL at which to ask for a login."}
    Health:
      type: object
      required: [status]
      properties:
        status: {type: string, enum: [ok, degraded]}
        down: {type: array, items: {type: string}, description: The services that cannot open.}
    Agent:
      type: object
      required: [id, version, architecture, features, services]
      properties:
        id: {type: string}
        version: {type: string}
        architecture: {type: string}
        name: {type: string, description: The name held on the LAN.}
        hostname: {type: string}
        engine: {type: string, enum: [snapd, builtin]}
        features: {type: array, items: {type: string}, description: What the engine can do beyond the basics.}
        services:
          type: object
          description: "An entry for each service that is on, with an error if it is down."
          additionalProperties: {type: object, properties: {error: {type: string}}}
    Finding:
      type: object
      required: [check, ok, message]
      properties:
        check: {type: string}
        ok: {type: boolean}
        message: {type: string}
        fix: {type: string}
    AuditEntry:
      type: object
      required: [id, time, who, what]
      properties:
        id: {type: integer}
        time: {type: string, format: date-time}
        who: {type: string}
        from: {type: string}
        what: {type: string}
        kind: {type: string, enum: [change, login, content], description: "The last 5,000 of each kind are kept. An entry with none is kept as a change."}
    DeviceIdentity:
      type: object
      required: [id, signals, temporary, former]
      properties:
        id: {type: string}
        signals: {type: array, items: {type: string}, description: "What marks this hardware: device-tree, cpuinfo, dmi or mac."}
        temporary: {type: boolean, description: Set from a reset until the agent stops.}
        former: {type: array, items: {type: string}, description: "The IDs that were set aside on other hardware, newest first."}
    BackupTarget:
      type: object
      required: [url]
      properties:
        url: {type: string, description: "A folder's full path, sftp://USER@HOST/FOLDER, or an S3 bucket as https://HOST/BUCKET/FOLDER."}
        same_disk: {type: boolean, description: Allows a folder that is on no disk of its own.}
        host_key: {type: string, description: "The SFTP server's fingerprint, or its public key."}
        password: {type: string}
        ssh_key: {type: string, description: A private key that has no passphrase.}
        region: {type: string, default: us-east-1}
        access_key: {type: string}
        secret_key: {type: string}
    BackupTargetRequest:
      type: object
      required: [target]
      description: "The device keeps the key that it has, and makes one if it has none."
      properties:
        target: {$ref: "#/components/schemas/BackupTarget"}
        recovery_key: {type: string, description: An existing key to take up.}
        new_key: {type: boolean}
    BackupSource:
      type: object
      description: "The device's own target and key stand in for what is absent."
      properties:
        target: {$ref: "#/components/schemas/BackupTarget"}
        recovery_key: {type: string}
    BackupPlan:
      type: object
      required: [every, keep]
      properties:
        target: {type: string, description: "The target's URL."}
        folder: {type: string, description: "This device's folder on the target."}
        host_key: {type: string}
        recovery_key: {type: string, description: Only in the answer to the request that made it.}
        every: {type: integer, description: "Seconds between backups, or 0 for backups on request alone."}
        keep: {type: integer}
        skip_snaps: {type: array, items: {type: string}}
        skip_folders: {type: array, items: {type: string}}
        last_good: {$ref: "#/components/schemas/StoredBackup"}
        age: {type: integer, description: Seconds since the last good backup.}
        overdue: {type: boolean}
        next_in: {type: integer, description: "Seconds until the next backup, if one is planned."}
        error: {type: string, description: Why the last attempt failed.}
        warning: {type: string, description: What pruning or a check found wrong.}
        download_error: {type: string, description: Why the last download of a backup was cut short.}
        running:
          type: object
          required: [read, sent]
          description: The bytes of the backup that is under way.
          properties:
            read: {type: integer}
            sent: {type: integer}
    BackupPlanChange:
      type: object
      description: An absent field is kept.
      properties:
        every: {type: [integer, string], description: "Seconds, or a text such as 12h. 0 ends the schedule."}
        keep: {type: integer, minimum: 1, maximum: 1000}
        skip_snaps: {type: array, items: {type: string}}
        skip_folders: {type: array, items: {type: string}}
    StoredBackup:
      type: object
      required: [id, size, sent]
      properties:
        id: {type: string}
        created_at: {type: string, format: date-time}
        version: {type: string}
        size: {type: integer, description: The bytes of all that it holds.}
        sent: {type: integer, description: The bytes that were new to the target.}
        damaged: {type: boolean, description: Nothing but its ID can be trusted.}
    BackupCheck:
      type: object
      required: [id, pieces, bytes, decrypted]
      properties:
        id: {type: string}
        pieces: {type: integer}
        bytes: {type: integer}
        decrypted: {type: boolean}
    Restore:
      type: object
      required: [id, state, by]
      properties:
        id: {type: string}
        state: {type: string, enum: [swapping, importing, done, failed], description: "Once it is done, its jobs bring back the snaps."}
        by: {type: string}
        notes: {type: array, items: {type: string}, description: What was not restored as it is in the backup.}
        jobs: {type: array, items: {type: string}}
        error: {type: string}
        ticket: {type: string, description: Only in the first answer to a caller who asked to rejoin.}
    PairRequest:
      type: object
      properties:
        code: {type: string}
        name: {type: string, description: How the token is listed.}
    PairingCode:
      type: object
      required: [code, expires_at, links]
      properties:
        code: {type: string}
        expires_at: {type: string, format: date-time}
        links: {type: array, items: {type: string}}
        qr: {type: array, items: {type: string}, description: "The first link, in rows of 1 for dark and 0 for light."}
    Session:
      type: object
      required: [name, scopes]
      properties:
        name: {type: string}
        token_id: {type: string}
        account: {type: string}
        scopes: {type: array, items: {type: string}}
    TokenRequest:
      type: object
      properties:
        name: {type: string}
        scopes: {type: array, items: {type: string}}
        expires_in: {type: integer, description: Seconds; 0 for never.}
    Token:
      type: object
      required: [id, name, kind, scopes, created_at]
      properties:
        id: {type: string}
        name: {type: string}
        kind: {type: string, enum: [paired, session, key]}
        account: {type: string}
        scopes: {type: array, items: {type: string}}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    NewToken:
      allOf:
        - {$ref: "#/components/schemas/Token"}
        - type: object
          required: [token]
          properties:
            token: {type: string, description: "The secret, which is shown only this once."}
    AccountRequest:
      type: object
      properties:
        name: {type: string, description: Not when changing.}
        password: {type: string}
        scopes: {type: array, items: {type: string}, description: Not when logging in.}
    Account:
      type: object
      required: [name, scopes, created_at, updated_at]
      properties:
        name: {type: string}
        scopes: {type: array, items: {type: string}}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    Package:
      type: object
      required: [status, name, version, vendor, icon, type, snap_type, versions, update_available]
      properties:
        status: {type: string, enum: [uninstalled, installing, installed, updating, uninstalling]}
        name: {type: string}
        version: {type: string}
        vendor: {type: string}
        icon: {type: string}
        type: {type: string, enum: [app, framework, oem, device]}
        snap_type: {type: string}
        title: {type: string}
        summary: {type: string}
        description: {type: string}
        publisher: {type: string}
        confinement: {type: string}
        size: {type: integer}
        price: {type: number}
        source: {type: string, enum: [catalog, store]}
        versions: {type: array, items: {type: string}}
        update_available: {type: boolean}
        update_version: {type: string}
        update_rejected: {type: boolean}
        ask_first: {type: boolean, description: "The update window tells of its updates, and does not install them."}
        update_blocked: {type: string, description: Why a newer file in the catalogue is not offered.}
        update_unknown: {type: boolean, description: The store has not said yet whether it has an update.}
        health: {$ref: "#/components/schemas/SnapHealth"}
        health_policy: {$ref: "#/components/schemas/HealthPolicy"}
        probation_until: {type: string, format: date-time, description: Until then its last upgrade is undone if it fails.}
        used_by: {type: array, items: {type: string}, description: The snaps that plug into it.}
        kept_revisions: {type: array, items: {$ref: "#/components/schemas/Revision"}}
        revision: {type: string}
        channel: {type: string}
        installed_at: {type: string, format: date-time}
        unsigned: {type: boolean}
        disabled: {type: boolean}
        held: {type: boolean}
        held_until: {type: string, format: date-time}
        kept: {type: array, items: {type: string}}
        protected: {type: string}
        managed_by: {type: string}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
        ui_port: {type: integer}
        ui_uri: {type: string, enum: [http, https, ssh]}
        external: {type: array, items: {$ref: "#/components/schemas/External"}}
        job: {type: string}
        progress: {type: integer}
        download_progress: {type: integer}
        status_message: {type: string}
        error: {type: string}
        failed_job: {type: string}
    SnapHealth:
      type: object
      required: [state, reason]
      properties:
        state: {type: string, enum: [ok, starting, failing, unknown]}
        reason: {type: string}
    HealthPolicy:
      type: object
      properties:
        url: {type: string, description: "A path on the snap's page, or an address on localhost. It is judged in place of the snap's ports."}
        no_undo: {type: boolean, description: Leave a version that fails in place.}
    Revision:
      type: object
      required: [revision, version, earlier]
      properties:
        revision: {type: string}
        version: {type: string}
        earlier: {type: boolean, description: It came before the current one.}
    Service:
      type: object
      required: [name, state, restarts]
      properties:
        name: {type: string}
        state: {type: string, enum: [running, starting, restarting, stopped, failed, unknown]}
        restarts: {type: integer}
        memory: {type: integer}
        activation: {type: string, enum: [oneshot, timer, socket, dbus, user], description: Why it need not be running.}
    External:
      type: object
      required: [port, protocol, label, help, ui]
      properties:
        port: {type: integer}
        protocol: {type: string, enum: [http, https, ssh, tcp, udp]}
        label: {type: string}
        help: {type: string}
        ui: {type: boolean}
    Request:
      type: object
      properties:
        version: {type: string, description: Each field can be a query parameter instead.}
        channel: {type: string}
        classic: {type: boolean, description: Consent to a snap with no confinement.}
        devmode: {type: boolean, description: Consent to a snap whose confinement only warns. It needs the admin scope.}
        file: {type: string, description: One file of the catalogue.}
        revision: {type: string, description: One of kept_revisions.}
        purge: {type: boolean, description: Delete the data too.}
        force: {type: boolean, description: Remove a snap that others plug into.}
        until: {type: string, format: date-time, description: Default for ever.}
        service: {type: string, description: Default all.}
        plug: {type: string}
        slot: {type: string, description: "snap:slot; default the system's."}
    Job:
      type: object
      required: [id, kind, summary, status, progress, download_progress, created_at]
      properties:
        id: {type: string}
        kind: {type: string}
        package: {type: string}
        version: {type: string}
        summary: {type: string}
        by: {type: string}
        external: {type: boolean, description: It began outside webdm.}
        status: {type: string, enum: [running, done, failed, cancelled]}
        progress: {type: integer}
        download_progress: {type: integer}
        message: {type: string}
        reboot_due: {type: boolean}
        error_kind: {type: string, description: "The kind of refusal that it failed with, if any, such as disk-full."}
        error: {type: string}
        log: {type: array, items: {type: string}, description: The failed service's last lines.}
        rolled_back: {type: boolean}
        phase: {type: string, enum: [noting, changing, judging, going-back], description: Set while a revision is being changed.}
        down: {type: boolean, description: The job left the snap not working.}
        snapshot: {type: integer, description: The snapshot of what the version that was left had written.}
        results: {type: array, items: {$ref: "#/components/schemas/JobResult"}}
        created_at: {type: string, format: date-time}
        ended_at: {type: string, format: date-time}
    JobResult:
      type: object
      required: [package, status]
      properties:
        package: {type: string}
        status: {type: string, enum: [waiting, skipped, running, done, failed, cancelled]}
        message: {type: string}
        job: {type: string}
    LogLine:
      type: object
      required: [time, service, message]
      properties:
        time: {type: string, format: date-time}
        service: {type: string}
        message: {type: string}
    Channel:
      type: object
      required: [name, version, confinement]
      properties:
        name: {type: string}
        version: {type: string}
        confinement: {type: string}
    Plug:
      type: object
      required: [name, interface, connected, slots]
      properties:
        name: {type: string}
        interface: {type: string}
        connected: {type: array, items: {type: string}}
        slots: {type: array, items: {type: string}, description: All that would fit.}
    Snapshot:
      type: object
      required: [id, time, version, size, package]
      properties:
        id: {type: integer, description: 0 stands for data that a removal left in place.}
        package: {type: string}
        reason: {type: string, description: "Why webdm made it, if nobody asked for it."}
        time: {type: string, format: date-time}
        version: {type: string}
        size: {type: integer}
        automatic: {type: boolean}
    UpdatePolicy:
      type: object
      required: [window, reboot, open]
      properties:
        window: {type: string, description: Empty if there is none.}
        from: {type: string, enum: [setting, owner, fleet]}
        reboot: {type: boolean}
        open: {type: boolean}
        next_turn: {type: string, format: date-time, description: When it next opens or closes.}
        snapd_held_until: {type: string, format: date-time, description: When snapd would refresh by itself again if webdm were gone.}
    UpdatePolicyChange:
      type: object
      properties:
        window: {type: string, description: "Days and hours, off for none, or empty to go back to the setting."}
        reboot: {type: boolean}
    UpdateMode:
      type: object
      required: [mode]
      properties:
        mode: {type: string, enum: [automatic, notify, hold]}
    Disk:
      type: object
      required: [total, free, snaps, catalog, fleet_files, services, leftovers, auto_clean]
      properties:
        total: {type: integer}
        free: {type: integer}
        snaps: {type: array, items: {$ref: "#/components/schemas/DiskUse"}}
        catalog: {type: integer, description: "The snap files, apart from those that a fleet brought."}
        fleet_files: {type: integer}
        services: {type: object, additionalProperties: {type: integer}}
        leftovers: {type: array, items: {$ref: "#/components/schemas/Leftover"}}
        auto_clean: {type: boolean}
    DiskUse:
      type: object
      required: [package, code, data, old_revisions, snapshots]
      properties:
        package: {type: string}
        code: {type: integer}
        data: {type: integer}
        old_revisions: {type: integer, description: The code and the data of every revision but the current one.}
        snapshots: {type: integer}
        partial: {type: boolean, description: "Its data cannot be read, as under confinement."}
    Leftover:
      type: object
      required: [kind, package, name, version, size]
      properties:
        kind: {type: string, enum: [revision, file, snapshot]}
        package: {type: string}
        name: {type: string, description: "The revision, the file's name or the snapshot's ID."}
        version: {type: string}
        size: {type: integer}
    DiskPolicy:
      type: object
      required: [auto_clean]
      properties:
        auto_clean: {type: boolean}
    Upload:
      type: object
      required: [id, name, size, offset, by, mine, expires]
      properties:
        id: {type: string}
        name: {type: string}
        size: {type: integer}
        offset: {type: integer, description: How many bytes have arrived.}
        by: {type: string}
        mine: {type: boolean, description: "The caller began it, and so can go on with it."}
        expires: {type: string, format: date-time}
    Names:
      type: object
      required: [own, search_domains, configured, added, trusted_proxies]
      properties:
        own: {type: array, items: {type: string}, description: "Each works alone, under a private suffix and under the search domains."}
        search_domains: {type: array, items: {type: string}}
        configured: {type: array, items: {type: string}, description: The allowed_hosts setting.}
        added: {type: array, items: {type: string}}
        public_url: {type: string}
        trusted_proxies: {type: array, items: {type: string}}
        caller: {type: string, description: The address that rate limits and the audit trail see.}
        via: {type: string, description: The trusted proxy that passed the request on.}
        untrusted_proxy: {type: boolean, description: "The caller says that it forwards for another, and is not believed."}
    Proxy:
      type: object
      required: [no_proxy]
      properties:
        https: {type: string, description: "The proxy for all but plain HTTP, without its user and password."}
        http: {type: string}
        no_proxy: {type: array, items: {type: string}}
        from: {type: string, enum: [owner, settings, environment]}
        error: {type: string, description: Why a variable of the environment cannot be used.}
    ProxyChange:
      type: object
      description: "An empty value goes back to the setting, and the URL off stands for no proxy."
      properties:
        url: {type: string}
        no_proxy: {type: array, items: {type: string}}
    Notifications:
      type: object
      required: [format, messages]
      properties:
        target: {type: string, description: "The address's scheme and host, without what is secret."}
        format: {type: string, enum: [auto, ntfy, slack, json]}
        heartbeat: {type: string}
        error: {type: string, description: Why the last message could not be sent.}
        heartbeat_error: {type: string}
        messages: {type: array, items: {$ref: "#/components/schemas/Notification"}}
    Notification:
      type: object
      required: [id, time, kind, title, text, state]
      properties:
        id: {type: integer}
        time: {type: string, format: date-time}
        kind: {type: string}
        title: {type: string}
        text: {type: string}
        problem: {type: boolean}
        state: {type: string, enum: [waiting, sent, refused, listed], description: A listed one came while no address was set.}
    NotifyChange:
      type: object
      description: "An empty value goes back to the setting, and off stands for no address."
      properties:
        url: {type: string}
        format: {type: string}
        heartbeat_url: {type: string}
    UIOverride:
      type: object
      properties:
        port: {type: integer}
        uri: {type: string, enum: [http, https, ssh]}
    CatalogFile:
      type: object
      required: [file, size, signed]
      properties:
        file: {type: string}
        size: {type: integer}
        error: {type: string, description: Why it cannot be used.}
        name: {type: string}
        version: {type: string}
        vendor: {type: string}
        type: {type: string}
        icon: {type: string}
        signed: {type: boolean}
        revision: {type: string, description: The one that its assertions give it.}
        digest: {type: string, description: "Its SHA3-384, as assertions write it."}
        installed: {type: boolean, description: The snap's current revision came from these bytes.}
        component: {type: string, description: "The component's name, for a .comp file."}
    DeviceInfo:
      type: object
      required: [hostname, os, kernel, architecture, addresses, uptime, now, cpu_busy, cpu_total, memory_total, memory_available, disk_total, disk_free, disk_low, store, reboot_due]
      properties:
        hostname: {type: string}
        model: {type: string}
        os: {type: string}
        kernel: {type: string}
        architecture: {type: string}
        addresses: {type: array, items: {type: string}}
        uptime: {type: integer, description: Seconds.}
        now: {type: string, format: date-time}
        cpu_busy: {type: integer, description: Ticks since boot.}
        cpu_total: {type: integer}
        memory_total: {type: integer}
        memory_available: {type: integer}
        temperature: {type: number, description: Degrees Celsius.}
        disk_total: {type: integer}
        disk_free: {type: integer}
        disk_low: {type: boolean}
        store: {type: string, enum: [ok, unreachable, none]}
        reboot_due: {type: boolean}
    DeviceUsage:
      type: object
      required: [cpu_busy, cpu_total, memory_total, memory_available]
      properties:
        cpu_busy: {type: integer, description: Ticks since boot.}
        cpu_total: {type: integer}
        memory_total: {type: integer}
        memory_available: {type: integer}
        temperature: {type: number, description: Degrees Celsius.}
    DeviceTime:
      type: object
      required: [now, timezone, can_ntp, ntp, synchronized]
      properties:
        now: {type: string, format: date-time}
        timezone: {type: string}
        can_ntp: {type: boolean}
        ntp: {type: boolean}
        synchronized: {type: boolean}
    Stick:
      type: object
      required: [id, label, files]
      properties:
        id: {type: string, description: "Its block device, such as sda1."}
        label: {type: string}
        folder: {type: string, description: "Where it is mounted."}
        problem: {type: string}
        files: {type: array, items: {$ref: "#/components/schemas/StickFile"}}
        partial: {type: boolean, description: "A limit ended the search."}
    StickFile:
      type: object
      required: [path, kind, size]
      properties:
        path: {type: string}
        kind: {type: string, enum: [snap, pilet, backup, backups], description: "The last is a folder that scheduled backups were sent to."}
        size: {type: integer}
        name: {type: string}
        version: {type: string}
        signed: {type: boolean, description: "Its assertions are on the stick too."}
        problem: {type: string}
    StickRequest:
      type: object
      required: [path]
      properties:
        path: {type: string}
        unsigned: {type: boolean, description: "Vouch for snaps that cannot be checked."}
        feed: {type: string, description: "The feed for a pilet."}
    Share:
      type: object
      required: [name, version, signed, links, expires_at]
      properties:
        name: {type: string}
        version: {type: string}
        signed: {type: boolean}
        links: {type: array, items: {type: string}, description: "The offer at each of the device's addresses. They hold its secret."}
        expires_at: {type: string, format: date-time}
    SharedSnap:
      type: object
      required: [name, version, files]
      properties:
        name: {type: string}
        version: {type: string}
        files: {type: array, items: {$ref: "#/components/schemas/SharedFile"}}
    SharedFile:
      type: object
      required: [name, size]
      properties:
        name: {type: string}
        size: {type: integer}
    CopyRequest:
      type: object
      required: [name, links]
      properties:
        name: {type: string, description: "The snap that the offer has to be of."}
        links: {type: array, items: {type: string}}
        unsigned: {type: boolean, description: "Vouch for snaps that cannot be checked."}
    Network:
      type: object
      required: [links]
      properties:
        links: {type: array, items: {$ref: "#/components/schemas/Link"}}
        trial: {$ref: "#/components/schemas/NetworkTrial"}
    Link:
      type: object
      required: [name, kind, state, fixed, addresses, dns]
      properties:
        name: {type: string}
        kind: {type: string, enum: [ethernet, wifi]}
        state: {type: string, enum: [connected, connecting, disconnected, unavailable, unmanaged]}
        network: {type: string}
        fixed: {type: boolean}
        addresses: {type: array, items: {type: string}}
        gateway: {type: string}
        dns: {type: array, items: {type: string}}
    NetworkTrial:
      type: object
      required: [link, summary, state]
      properties:
        link: {type: string}
        summary: {type: string}
        state: {type: string, enum: [applying, waiting, undone], description: "Only one that is waiting can be kept."}
        undone_in: {type: integer, description: "Seconds."}
        reason: {type: string}
    WifiNetwork:
      type: object
      required: [ssid, signal, security]
      properties:
        ssid: {type: string}
        signal: {type: integer, description: "From 0 to 100."}
        security: {type: string, enum: [open, owe, wpa-psk, sae, wep, enterprise]}
    WifiJoin:
      type: object
      required: [ssid]
      properties:
        ssid: {type: string, description: "One that no scan finds is taken to be hidden."}
        password: {type: string, description: "A known network needs none."}
    LinkAddress:
      type: object
      required: [address]
      properties:
        address: {type: string, description: "Such as 192.168.1.20/24, or empty for one from the router."}
        gateway: {type: string}
        dns: {type: array, items: {type: string}}
    DeviceChange:
      type: object
      properties:
        hostname: {type: string}
        timezone: {type: string}
        ntp: {type: boolean}
    DataDocuments:
      type: object
      description: The documents stand under the resource's name, such as `contents`.
      additionalProperties: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/DataDocument"}}
      properties:
        linked:
          type: object
          description: Keyed by the paths that were included.
          additionalProperties: {type: array, items: {$ref: "#/components/schemas/DataDocument"}}
        meta: {$ref: "#/components/schemas/DataMeta"}
    DataMeta:
      type: object
      description: Only in a browse. Links that do not apply are left out.
      properties:
        totalCount: {type: integer}
        facetCount: {type: object, additionalProperties: {type: object, additionalProperties: {type: integer}}}
        page: {type: integer}
        startAt: {type: integer}
        perPage: {type: integer}
        first: {type: string}
        prev: {type: string}
        next: {type: string}
        last: {type: string}
        continue: {type: string}
        linked: {type: object, description: Empty; present with an include.}
    DataDocument:
      type: object
      description: /descriptor/raw lists each resource's other fields.
      additionalProperties: true
      properties:
        ref: {type: string, description: "OWNER:NAME"}
        owner: {type: string, maxLength: 64}
        name: {type: string, maxLength: 128, description: Made up if a stored document has none.}
        custom: {type: object}
        createdAt: {type: string, format: date-time, readOnly: true}
        createdBy: {type: string, readOnly: true}
        updatedAt: {type: string, format: date-time, readOnly: true}
        updatedBy: {type: string, readOnly: true}
        version: {readOnly: true, description: "40 hexadecimal digits in a stored document."}
    DataSheet:
      type: object
      required: [rows, notes]
      properties:
        rows: {type: array, items: {$ref: "#/components/schemas/DataRow"}}
        notes: {type: array, items: {type: string}, description: Sentences about what was assumed or left out.}
    DataRow:
      type: object
      required: [row, document]
      properties:
        row: {type: integer, description: The number that a spreadsheet shows for it.}
        document: {$ref: "#/components/schemas/DataDocument"}
    DataError:
      type: object
      required: [statusCode, error, message]
      properties:
        statusCode: {type: integer}
        error: {type: string, description: The status's reason phrase.}
        message: {type: string}
        validation:
          type: object
          properties: {source: {const: payload}, keys: {type: array, items: {type: string}, description: Paths such as contents.2.title.}}
    DataToken:
      type: object
      required: [access_token, token_type, expires_in]
      properties: {access_token: {type: string}, token_type: {const: bearer}, expires_in: {type: integer}}
    DataTenant:
      type: object
      required: [name, public]
      properties: {name: {type: string}, title: {type: string}, public: {type: boolean, description: Readable without a token.}}
    DataResource:
      type: object
      required: [name, service]
      properties: {name: {type: string}, service: {type: string, enum: [metadata, identity, device]}}
    DataOverview:
      type: object
      required: [resources, tenants]
      properties:
        resources:
          type: array
          items: {$ref: "#/components/schemas/DataResource"}
        tenants: {type: array, items: {$ref: "#/components/schemas/DataTenant"}}
    Peer:
      type: object
      required: [name, port, addresses, id, version, architecture]
      properties:
        name: {type: string, description: Such as webdm-2.local.}
        port: {type: integer}
        addresses: {type: array, minItems: 1, maxItems: 8, items: {type: string}, description: "IPv4 first, link-local last."}
        id: {type: string, maxLength: 64}
        version: {type: string, maxLength: 64}
        architecture: {type: string, maxLength: 64}
    Presence:
      type: object
      required: [port, responder]
      properties:
        name: {type: string, description: "Absent with no network, and while the name is being checked."}
        port: {type: integer}
        responder: {type: string, enum: [builtin, avahi]}
        problem: {type: string, description: What keeps discovery from working fully.}
    PiletItem:
      type: object
      description: "Unset fields are left out. A mirrored item keeps whatever else its upstream gives."
      additionalProperties: true
      properties:
        name: {type: string}
        version: {type: string}
        spec: {type: string, description: "v0, v1, v2, v3, mf, nf, or the name in a v:x marker."}
        link: {type: string}
        requireRef: {type: string}
        integrity: {type: string}
        hash: {type: string}
        dependencies: {type: object, additionalProperties: {type: string}}
        custom: {}
        config: {type: object}
    Published:
      type: object
      required: [feed, name, version, spec, current]
      properties:
        feed: {type: string}
        name: {type: string}
        version: {type: string}
        spec: {type: string}
        tag: {type: string}
        current: {type: boolean, description: "Whether a shell that asks for no tag now gets it."}
    Feed:
      type: object
      required: [name, url, private, origins, pilets, created_at, watch_dir, offline]
      properties:
        name: {type: string}
        url: {type: string}
        private: {type: boolean}
        origins: {type: array, items: {type: string}}
        pilets: {type: integer}
        created_at: {type: string, format: date-time}
        watch_dir: {type: string}
        rejected: {type: array, items: {type: object, required: [file, reason], properties: {file: {type: string}, reason: {type: string}}}, description: "Files of the watched folder that could not be published."}
        offline: {$ref: "#/components/schemas/Readiness"}
        upstream: {type: string, description: "Only an admin sees its query."}
        shell_upstream: {type: string, description: "Only an admin sees its query."}
        has_credentials: {type: boolean}
        has_ca: {type: boolean}
        interval: {type: integer, description: "Seconds."}
        sync: {$ref: "#/components/schemas/FeedSync"}
    FeedSync:
      type: object
      required: [state]
      description: "How a mirror has fared since the agent started."
      properties:
        state: {enum: [syncing, synced, failing]}
        synced_at: {type: string, format: date-time}
        next_at: {type: string, format: date-time}
        failures: {type: integer}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
    FeedChange:
      type: object
      description: "An absent field is kept, and an empty one is removed."
      properties:
        private: {type: boolean}
        origins: {type: array, items: {type: string}, description: "The pages that may read it. With none, any may."}
        upstream: {type: string, description: "Removing it deletes the copies. Another origin drops the credentials and the CA."}
        shell_upstream: {type: string, description: "The address of a web app to mirror as the feed's shell. Removing it deletes the copies."}
        credentials: {type: string, description: "The Authorization header for the upstream's origin. A lone word is sent as a bearer token."}
        ca: {type: string, description: "Certificates in PEM, trusted beside the system's."}
        interval: {type: [integer, string], default: 300, description: "Seconds between syncs, or a text such as 5m."}
    Pilet:
      type: object
      required: [feed, name, version, spec, size, mirrored, complete, enabled, pinned, overrides, version_count, created_at, updated_at]
      description: "`spec`, `size`, `mirrored` and `complete` describe the current version."
      properties:
        feed: {type: string}
        name: {type: string}
        version: {type: string, description: "Empty when none is current."}
        spec: {type: string}
        size: {type: integer}
        mirrored: {type: boolean}
        complete: {type: boolean, description: "False for a copy of which files may be missing."}
        enabled: {type: boolean}
        pinned: {type: boolean}
        overrides: {type: boolean, description: "A local version is served in place of the upstream's."}
        on_trial: {type: boolean, description: "A rule gives some screens another version."}
        config: {type: object}
        version_count: {type: integer}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        versions: {type: array, items: {$ref: "#/components/schemas/PiletVersion"}}
    PiletVersion:
      type: object
      required: [id, version, spec, size, files, current, mirrored, complete, added_at]
      properties:
        id: {type: string}
        version: {type: string}
        tag: {type: string}
        spec: {type: string}
        size: {type: integer}
        files: {type: integer}
        current: {type: boolean}
        mirrored: {type: boolean}
        complete: {type: boolean}
        added_at: {type: string, format: date-time}
        rule: {$ref: "#/components/schemas/PiletRule"}
    PiletRule:
      type: object
      description: "Gives a version to some screens, and keeps it from the others."
      properties:
        share: {type: integer, minimum: 0, maximum: 100, description: "A percentage of all screens."}
        screens: {type: array, items: {type: string}, description: "Names or IP addresses."}
    Readiness:
      type: object
      required: [ready, lacks, unlisted]
      description: "Whether a feed and its shell work without the internet."
      properties:
        ready: {type: boolean}
        lacks: {type: array, items: {type: string}, description: "A sentence for each thing that keeps it from being ready."}
        unlisted: {type: integer, description: "How many copies were made by reading their code, because the upstream lists no files."}
    Shell:
      type: object
      required: [feed, url, local_url, port, version, pinned, offline, versions]
      properties:
        feed: {type: string}
        url: {type: string, description: "Its address as the caller can reach it. It is empty until there is a version."}
        local_url: {type: string, description: "Its address for a browser on the device."}
        port: {type: integer}
        problem: {type: string, description: "Why the port is not open."}
        version: {type: string}
        pinned: {type: boolean}
        upstream: {type: string}
        offline: {$ref: "#/components/schemas/Readiness"}
        versions: {type: array, items: {$ref: "#/components/schemas/ShellVersion"}, description: "The newest first."}
        skipped: {type: array, items: {type: string}, description: "In the answer to a publisher: the hidden files that were left out."}
    ShellVersion:
      type: object
      required: [id, version, size, files, current, mirrored, added_at]
      properties:
        id: {type: string}
        version: {type: string}
        size: {type: integer}
        files: {type: integer}
        current: {type: boolean}
        mirrored: {type: boolean}
        added_at: {type: string, format: date-time}
    Screen:
      type: object
      required: [supported, browsers, missing]
      properties:
        supported: {type: boolean, description: "False on an engine that cannot set a snap's options."}
        browsers: {type: array, items: {$ref: "#/components/schemas/ScreenBrowser"}, description: "The installed snaps that have a `url` option."}
        missing: {type: array, items: {type: string}, description: "The snaps to install for a screen."}
    ScreenBrowser:
      type: object
      required: [snap, url]
      properties:
        snap: {type: string}
        url: {type: string}
        feed: {type: string, description: "Set when the URL is that feed's shell."}
        advice: {type: string, description: "What else keeps the page from being seen."}
    PiletChange:
      type: object
      description: "An absent field is kept."
      properties:
        enabled: {type: boolean}
        pin: {type: string, description: "The version or ID to serve. Empty follows the newest again."}
        config: {type: [object, "null"]}
    FeedLogin:
      type: object
      required: [id, client_id, client_name, description, from, expires_at]
      description: "The client chose its name and description; only `from` is the agent's own knowledge."
      properties:
        id: {type: string}
        client_id: {type: string}
        client_name: {type: string}
        description: {type: string}
        from: {type: string}
        expires_at: {type: string, format: date-time}
    FleetMembership:
      type: object
      required: [connected, status]
      properties:
        connected: {type: boolean}
        problem: {type: string, description: Why it cannot read its plan or report.}
        status: {$ref: "#/components/schemas/FleetStatus"}
    FleetStatus:
      type: object
      required: [format, group, device, hostname, version, architecture, state, packages]
      properties:
        format: {type: integer}
        group: {type: string}
        device: {type: string}
        hostname: {type: string}
        version: {type: string, description: That of webdm.}
        architecture: {type: string}
        release: {type: string, description: The ID of the desired state that it follows.}
        revision: {type: integer}
        state: {type: string, enum: [unplanned, working, converged, failed]}
        message: {type: string, description: What a working device waits for.}
        failures: {type: object, additionalProperties: {type: string}, description: Why each snap or feed failed.}
        last_result: {type: string}
        packages:
          type: array
          items:
            type: object
            required: [name, version]
            properties:
              name: {type: string}
              version: {type: string}
              channel: {type: string}
              managed: {type: boolean}
              health: {type: string, enum: [starting, failing, unknown], description: Left out for ok.}
              reason: {type: string, description: Why it is failing.}
        unhealthy: {type: array, items: {type: string}, description: "What is failing: a service as SNAP.SERVICE, or a snap whose services all run."}
        stopped: {type: boolean, description: Set in the last report before a clean stop.}
    PSADocument:
      type: object
      properties:
        PSA: {const: 1}
        title: {type: string}
        description: {type: string}
        links: {type: array, items: {type: object, properties: {rel: {type: string}, title: {type: string}, href: {type: string}}}}
    DatAccount:
      type: object
      required: [username, diskUsage, diskQuota]
      properties:
        username: {type: string}
        diskUsage: {type: integer, description: Bytes.}
        diskQuota: {type: integer, description: Bytes.}
        createdAt: {type: integer, description: Milliseconds since 1970.}
        updatedAt: {type: integer, description: Milliseconds since 1970.}
    DatItem:
      type: object
      required: [url]
      properties:
        url: {type: string}
        name: {type: string}
        title: {type: string}
        description: {type: string}
        additionalUrls: {type: array, items: {type: string}, description: The addresses at which the caller can read the site.}
    PinRequest:
      type: object
      required: [url]
      properties:
        url: {type: string, description: "A key, bare or after dat:// or hyper://. A version and a path are ignored."}
        name: {type: string, description: One DNS label. The site is at /NAME/.}
        domains: {type: array, maxItems: 16, items: {type: string}}
    PinChange:
      type: object
      description: An absent field is kept, and an empty one is removed.
      properties:
        name: {type: string}
        domains: {type: array, maxItems: 16, items: {type: string}}
    Pin:
      type: object
      required: [key, url, account, domains, created_at, sites, state, version, files, bytes, held_bytes, disk_usage, peers, downloaded, uploaded]
      properties:
        key: {type: string}
        url: {type: string}
        account: {type: string, description: "Empty for the device's own pins."}
        name: {type: string}
        domains: {type: array, items: {type: string}}
        created_at: {type: string, format: date-time}
        title: {type: string}
        description: {type: string}
        sites: {type: array, items: {type: string}, description: The addresses at which the caller can read the site.}
        state: {type: string, enum: [searching, syncing, waiting, synced, paused, failed]}
        reason: {type: string, description: Explains every state but syncing and synced.}
        version: {type: integer}
        files: {type: integer}
        bytes: {type: integer, description: The size of the files.}
        held_bytes: {type: integer, description: How much of them has arrived.}
        disk_usage: {type: integer}
        peers: {type: array, items: {type: object, required: [address, downloaded, uploaded], properties: {address: {type: string}, downloaded: {type: integer}, uploaded: {type: integer}}}}
        downloaded: {type: integer, description: Bytes since the agent started.}
        uploaded: {type: integer, description: Bytes since the agent started.}
        warning: {type: string, description: "A fault that lasts, such as a port in use."}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
    PinCheck:
      type: object
      required: [checked, damaged]
      properties: {checked: {type: integer}, damaged: {type: integer}}
    PinQuota:
      type: object
      required: [account, pins, usage, quota, default]
      properties:
        account: {type: string, description: Empty for the device.}
        pins: {type: integer}
        usage: {type: integer}
        quota: {type: integer}
        default: {type: boolean, description: Whether it follows the pins.quota setting.}
    Resource:
      type: object
      required: [name, kind, cid, size, created, modified]
      properties:
        name: {type: string, description: "Empty for the root, and the CID for a member that was posted."}
        kind: {enum: [file, assertion, package]}
        cid: {type: string}
        size: {type: integer, description: "The bytes of a file, or of the others' canonical N-Quads."}
        content_type: {type: string, description: "Of a file."}
        created: {type: string, format: date-time}
        modified: {type: string, format: date-time}
    ResourceListing:
      allOf:
        - {$ref: "#/components/schemas/Resource"}
        - type: object
          required: [members, public]
          properties:
            members: {type: array, items: {$ref: "#/components/schemas/Resource"}, description: "In order of name."}
            next: {type: string, description: "Set when more members follow."}
            public: {type: boolean, description: "Whether reading needs no token."}
