// Beside each link that saves a file, add a button that copies it. The page works without this.
for (const link of document.querySelectorAll(".file a")) {
  const button = document.createElement("button");
  button.textContent = "copy";
  button.setAttribute("aria-label", link.getAttribute("aria-label").replace("Save", "Copy"));
  button.addEventListener("click", async () => {
    const bytes = Uint8Array.from(atob(link.href.split(",")[1]), (char) => char.charCodeAt(0));
    try {
      await navigator.clipboard.writeText(new TextDecoder().decode(bytes));
      button.textContent = "copied";
    } catch {
      button.textContent = "the browser forbids copying";
    }
    setTimeout(() => (button.textContent = "copy"), 2000);
  });
  link.after(" ", button);
}
