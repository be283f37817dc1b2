"""Runs aiosmtpd with STARTTLS and a login, and prints each mail as Python's own parser reads it."""

import email
import email.policy
import json
import signal
import ssl
import sys

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

certificate, key, user, password = sys.argv[1:]


class Printer:
    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        read = {"title": mail["Subject"], "message": mail.get_content().strip(), "headers": mail.keys(), "to": envelope.rcpt_tos}
        print(json.dumps(read), flush=True)
        return "250 OK"


def check_login(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login.decode(), given.password.decode()) == (user, password), handled=False)


tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
tls.load_cert_chain(certificate, key)
Controller(
    Printer(), hostname="127.0.0.1", port=587, server_hostname="mail.test",
    tls_context=tls, require_starttls=True, auth_required=True, authenticator=check_login,
).start()
print("Listening", flush=True)
signal.pause()
