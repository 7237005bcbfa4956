from typing import Any


def d_account_app(url: str, client_id: str, secret: str) -> dict[str, Any]:
    """allauth's settings for d account, whose basic tier gives an id and no e-mail address."""
    return {
        "provider_id": "d-account",
        "name": "dアカウント",
        "client_id": client_id,
        "secret": secret,
        "settings": {
            "server_url": url,
            "token_auth_method": "client_secret_basic",
            "scope": ["openid"],
            "auth_params": {"authif": "1"},
            "fetch_userinfo": False,
        },
    }
