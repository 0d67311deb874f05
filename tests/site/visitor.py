class Visitor:
    """Opens pages, and fails at the end if one logged an error or left the site."""

    def __init__(self, browser, address):
        self.browser, self.address = browser, address
        self.contexts, self.trouble = [], []

    def __call__(self, path, root=None, **device):
        root = root or self.address
        self.contexts.append(context := self.browser.new_context(**device))
        context.route(lambda url: not url.startswith(root), self.refuse)
        page = context.new_page()
        page.on("console", self.note)
        page.on("pageerror", lambda error: self.trouble.append(str(error)))
        page.goto(root + path)
        if device.get("java_script_enabled", True):
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    def refuse(self, route):
        self.trouble.append(f"left the site: {route.request.url}")
        route.abort()

    def note(self, message):
        if message.type == "error":
            self.trouble.append(f"{message.text} at {message.location['url']}")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for context in self.contexts:
            context.close()
        if self.trouble:
            raise AssertionError("\n".join(self.trouble))
