from decimal import Decimal


def figure(value: int | Decimal | str, *, signed: bool = False) -> str:
    """A number with thousands commas and a true minus sign, keeping its decimals."""
    return format(Decimal(value), "+,f" if signed else ",f").replace("-", "−")
