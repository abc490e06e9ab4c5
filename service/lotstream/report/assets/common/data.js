/** What lotstream has put into the page for its script. */
export const data = JSON.parse(document.getElementById("data").textContent);
