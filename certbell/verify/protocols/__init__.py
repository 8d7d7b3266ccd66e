from certbell.verify.bounds import Checkers

CHECKERS: Checkers = {}
