class _P(dict):
    note = None

    def __call__(self, name, default):
        return self.get(name, default)


P = _P()
P.f = ''
