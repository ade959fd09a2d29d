OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "best-werner-8"
// inputs: [0, 1, 2, 3, 4, 5, 6, 7]
// kept: [0]
// measured: [1, 2, 3, 4, 5, 6, 7]
// shift: "IIIIIIII"
// accept: {"0000000": "I"}
// checksum: 1800940797
gate gzzdg q0,q1 { cz q0,q1; s q0; s q1; }
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gxxdg q0,q1 { h q0; h q1; cz q0,q1; s q0; s q1; h q0; h q1; }
gate gyx q0,q1 { sdg q0; h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; s q0; h q1; }
qreg q[8];
creg c[7];
gzzdg q[4],q[7];
gzxdg q[1],q[3];
gxxdg q[1],q[7];
gyx q[1],q[6];
gxxdg q[0],q[1];
gzxdg q[0],q[5];
gxxdg q[0],q[4];
gxxdg q[0],q[3];
gzxdg q[0],q[2];
gxxdg q[0],q[1];
measure q[1] -> c[0];
measure q[2] -> c[1];
measure q[3] -> c[2];
measure q[4] -> c[3];
measure q[5] -> c[4];
measure q[6] -> c[5];
measure q[7] -> c[6];
