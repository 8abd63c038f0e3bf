<?xml version="1.0" encoding="UTF-8"?>
<!-- Compares the JavaScript engines for the JVM: mvn -q compile exec:exec -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>ptfsql</groupId>
  <artifactId>engines</artifactId>
  <version>1</version>
  <properties>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
    <exec.executable>java</exec.executable>
    <exec.args>-cp %classpath Engines</exec.args>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <dependencies>
    <dependency>
      <groupId>com.caoccao.javet</groupId>
      <artifactId>javet</artifactId>
      <version>5.0.6</version>
    </dependency>
    <dependency>
      <groupId>com.caoccao.javet</groupId>
      <artifactId>javet-v8-linux-x86_64</artifactId>
      <version>5.0.6</version>
    </dependency>
    <dependency>
      <groupId>org.graalvm.polyglot</groupId>
      <artifactId>polyglot</artifactId>
      <version>25.0.3</version>
    </dependency>
    <dependency>
      <groupId>org.graalvm.polyglot</groupId>
      <artifactId>js-community</artifactId>
      <version>25.0.3</version>
      <type>pom</type>
    </dependency>
  </dependencies>
</project>
