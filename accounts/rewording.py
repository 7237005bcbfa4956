"""Messages of Django and allauth whose Japanese we replace."""

from django.utils.translation import gettext_noop as _

REWORDED = (
    _("Sign Up"),
    _("Sign In"),
    _("Signup"),
    _("If you have not created an account yet, then please %(link)ssign up%(end_link)s first."),
    _("Already have an account? Then please %(link)ssign in%(end_link)s."),
    _("Remember Me"),
    _("Forgot your password?"),
    _("Sign in with a passkey"),
    _("The email address and/or password you specified are not correct."),
    _("Email Verification"),
    _("Enter Email Verification Code"),
    _("We've sent a code to %(recipient)s. The code expires shortly, so please enter it soon."),
    _("Request new code"),
    _("Incorrect code."),
    _("Password Reset"),
    _("Reset My Password"),
    _(
        "Forgotten your password? Enter your email address below, and we'll send you an email "
        "allowing you to reset it."
    ),
    _("Please contact us if you have any trouble resetting your password."),
    _(
        "We have sent you an email. If you have not received it please check your spam folder. "
        "Otherwise contact us if you do not receive it in a few minutes."
    ),
    _("Confirm Access"),
    _("Please reauthenticate to safeguard your account."),
    _("Two-Factor Authentication"),
    _("Your password can’t be too similar to your other personal information."),
    _("Your password can’t be a commonly used password."),
    _("Your password can’t be entirely numeric."),
)
