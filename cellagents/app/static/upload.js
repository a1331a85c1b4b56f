// The dialog that uploads a user's cells.

function connectUpload(find, player, limit, onStarted) {
  const dialog = find(".ca-upload"), form = dialog.querySelector("form"), fault = find(".ca-upload-fault");
  find(".ca-open-upload").onclick = () => dialog.showModal();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const [file] = form.elements.file.files, value = { name: file.name };
    if (file.size > limit) {
      fault.textContent = `${file.name} is over the app's limit of ${limit / 1e6} MB; use cellagents run --initial.`;
      return;
    }
    for (const input of form.querySelectorAll("input:not([type=file])")) {
      if (input.value) value[input.name] = input.type === "number" ? Number(input.value) : input.value;
    }
    const reply = await player.ask("upload", value, [await file.arrayBuffer()]);
    fault.textContent = reply.error?.replace(/ \(--[^)]*\)/g, "") ?? ""; // flags mean nothing in a form
    if (reply.error) return;
    dialog.close();
    onStarted();
  };
}
