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
      summary: "Download the agent's own state, secrets included."
      x-access: admin
      responses:
        "200":
          description: The archive.
          content: {application/gzip: {schema: {type: string, format: binary}}}
        "409": {description: Another backup or restore is under way.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/restore:
    post:
      summary: "Replace the agent's own state, tokens included, with a backup."
      x-access: admin
      requestBody:
        content: {application/gzip: {schema: {type: string, format: binary}}}
      responses:
        "202": {description: "It is whole, and the agent starts afresh from it."}
        "400": {description: "It is damaged, or from a newer webdm. Nothing was changed."}
        "409": {description: "A job, a backup or a restore is under way."}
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
schemas:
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
  Finding:
    type: object
    properties:
      check: {type: string}
      ok: {type: boolean}
      message: {type: string}
      fix: {type: string}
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
