namespace gr::issac {}
