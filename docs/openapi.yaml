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
          content: {text/html: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /assets/{file}:
    parameters:
      - {name: file, in: path, required: true, schema: {type: string}}
    get:
      summary: A file of the page.
      x-access: open
      security: []
      responses:
        "200": {description: The file.}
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
  /api/v2/audit:
    get:
      summary: "The audit trail, newest first."
      x-access: admin
      parameters:
        - {name: limit, in: query, schema: {type: integer}, description: Default 100.}
        - {name: before, in: query, schema: {type: integer}, description: Only entries with a lower ID.}
      responses:
        "200":
          description: The entries.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}}}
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
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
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
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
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
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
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
          content: {application/json: {schema: {type: object, properties: {checked: {type: integer}, damaged: {type: integer}}}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}

components:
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
    Health:
      type: object
      properties:
        status: {type: string, enum: [ok, degraded]}
        down: {type: array, items: {type: string}, description: The services that cannot open.}
    Agent:
      type: object
      properties:
        id: {type: string}
        version: {type: string}
        architecture: {type: string}
        name: {type: string, description: The name held on the LAN.}
        engine: {type: string, enum: [snapd, builtin]}
        features: {type: array, items: {type: string}, description: What the engine can do beyond the basics.}
        services: {type: object, description: "An entry for each service that is on, with an error if it is down."}
    AuditEntry:
      type: object
      properties:
        id: {type: integer}
        time: {type: string, format: date-time}
        who: {type: string}
        from: {type: string}
        what: {type: string}
    PairRequest:
      type: object
      properties:
        code: {type: string}
        name: {type: string, description: How the token is listed.}
    PairingCode:
      type: object
      properties:
        code: {type: string}
        expires_at: {type: string, format: date-time}
        links: {type: array, items: {type: string}}
        qr: {type: array, items: {type: string}, description: "The first link, in rows of 1 for dark and 0 for light."}
    Session:
      type: object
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
      properties:
        id: {type: string}
        name: {type: string}
        kind: {type: string, enum: [paired, session, key]}
        account: {type: string}
        scopes: {type: array, items: {type: string}}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
        token: {type: string, description: "The secret, only when the token is made."}
    AccountRequest:
      type: object
      properties:
        name: {type: string, description: Not when changing.}
        password: {type: string}
        scopes: {type: array, items: {type: string}, description: Not when logging in.}
    Account:
      type: object
      properties:
        name: {type: string}
        scopes: {type: array, items: {type: string}}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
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
        peers: {type: array, items: {type: object, properties: {address: {type: string}, downloaded: {type: integer}, uploaded: {type: integer}}}}
        downloaded: {type: integer, description: Bytes since the agent started.}
        uploaded: {type: integer, description: Bytes since the agent started.}
        warning: {type: string, description: "A fault that lasts, such as a port in use."}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
    PinQuota:
      type: object
      properties:
        account: {type: string, description: Empty for the device.}
        pins: {type: integer}
        usage: {type: integer}
        quota: {type: integer}
        default: {type: boolean, description: Whether it follows the pins.quota setting.}
