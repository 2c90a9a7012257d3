"""What to do on a rig, step by step. A procedure talks to a Session and knows no simulator."""

from slowspin.procedures.motor_operator import MotorOperator
from slowspin.procedures.operator import Operator
from slowspin.procedures.session import Session

__all__ = ["MotorOperator", "Operator", "Session"]
